// /v1/trace.
#include "trace/trace.hpp"
#include "api/intent.hpp"
#include "api/v1/operations.hpp"
#include "views/views.hpp"

namespace weft::api {
namespace {

struct TraceRequest {
  trace::Query query;
  bool with_passes = false;

  static Result<TraceRequest> from(const Request& request) {
    TraceRequest asked;
    for (const auto& [name, value] : request.query) {
      if (const Result<> read = asked.read(name, value); !read) return std::unexpected(read.error());
    }
    if (asked.query.from.empty() || asked.query.to.empty()) return fail("from and to are both needed");
    const auto has = [&](std::string_view name) { return request.query.contains(name); };
    if (has("tcp") && has("udp")) return fail("give tcp or udp, not both");
    if (has("source_port") && !has("tcp") && !has("udp")) return fail("source_port: it needs tcp or udp");
    return asked;
  }

 private:
  template <class T>
  static Result<> read_number(std::string_view name, std::string_view text, unsigned least, unsigned most,
                              T& into) {
    const auto number = parse_number<unsigned>(text);
    if (!number || *number < least || *number > most)
      return fail("{}: {} is not a number from {} to {}", name, quote(text), least, most);
    into = static_cast<T>(*number);
    return {};
  }

  Result<> read(std::string_view name, const std::string& value) {
    constexpr unsigned ipv6_and_tcp_headers = 60;
    if (name == "source_port") return read_number(name, value, 1, UINT16_MAX, query.source_port);
    if (name == "ttl") return read_number(name, value, 1, UINT8_MAX, query.ttl);
    if (name == "size") return read_number(name, value, ipv6_and_tcp_headers, UINT16_MAX, query.size);
    if (name == "path") return read_number(name, value, 1, UINT16_MAX, query.path);
    if (name == "tcp" || name == "udp") {
      query.protocol = name == "tcp" ? trace::Protocol::tcp : trace::Protocol::udp;
      return read_number(name, value, 1, UINT16_MAX, query.port);
    }
    if (name == "from") {
      query.from = value;
    } else if (name == "to") {
      query.to = value;
    } else if (name == "via") {
      query.via = value;
    } else if (name == "flows") {
      if (!value.empty() && value != "true" && value != "false")
        return fail("flows: {} is not true or false", quote(value));
      with_passes = value != "false";
    } else if (name == "family") {
      if (value != "ipv4" && value != "ipv6") return fail("family: {} is not ipv4 or ipv6", quote(value));
      query.family = value == "ipv4" ? IpFamily::v4 : IpFamily::v6;
    } else if (name == "source") {
      const auto address = IpAddress::parse(value);
      if (!address) return fail("source: {}", address.error().message);
      query.source = *address;
    } else {
      return fail(
          "{} is not a parameter; use from, to, tcp, udp, family, via, source, source_port, ttl, size, "
          "path or flows",
          quote(name));
    }
    return {};
  }
};

json::object story_entry(const model::State& state, const trace::Story& story) {
  json::array steps;
  for (const trace::Step& step : story.steps) {
    json::value object;
    if (step.object) object = json::object{{"type", step.object->type}, {"id", step.object->id}};
    steps.push_back(json::object{{"host", step.host ? host_name(state, *step.host) : json::value()},
                                 {"kind", step.kind},
                                 {"text", foreign_text(step.text)},
                                 {"object", std::move(object)}});
  }
  // In the order of trace::Verdict.
  constexpr std::array verdicts{"delivered", "dropped", "left", "punted"};
  return {{"verdict", verdicts.at(static_cast<size_t>(story.verdict))},
          {"summary", foreign_text(story.summary)},
          {"packet", story.packet},
          {"steps", std::move(steps)}};
}

json::object event_entry(const trace::Event& event) {
  if (event.kind == trace::Event::Kind::group) return {{"group", event.group}, {"bucket", event.bucket}};
  if (event.kind == trace::Event::Kind::output) {
    const bool punted = event.port == of::controller_port;
    return {{"output", punted ? "controller" : event.port.to_string()}, {"packet", text_of(event.packet)}};
  }
  json::array cookies;
  for (const of::Entry* flow : event.flows) cookies.emplace_back(fmt::format("{:#x}", flow->id));
  json::value priority;
  if (event.is_hit()) priority = event.flows.front()->priority;
  return {{"table", event.table}, {"priority", std::move(priority)}, {"cookies", std::move(cookies)}};
}

json::array pass_entries(const model::State& state, const std::vector<trace::Pass>& passes) {
  json::array all;
  for (const trace::Pass& pass : passes) {
    json::array events;
    for (const trace::Event& event : pass.events) events.push_back(event_entry(event));
    all.push_back(json::object{{"host", host_name(state, pass.host)},
                               {"packet", text_of(pass.events.front().packet)},
                               {"events", std::move(events)}});
  }
  return all;
}

Response traced(const Backend& backend, const TraceRequest& asked) {
  const auto found = trace::follow(backend.derivation, asked.query);
  if (!found) {
    // In the order of trace::Refusal::Cause.
    constexpr std::array statuses{400U, 404U, 409U, 500U};
    return refuse(statuses.at(static_cast<size_t>(found.error().cause)),
                  plain_text(foreign_text(found.error().message)));
  }
  json::object answer = story_entry(backend.state, found->request);
  answer["reply"] = found->reply ? json::value(story_entry(backend.state, *found->reply)) : json::value();
  if (asked.with_passes) answer["passes"] = pass_entries(backend.state, found->passes);
  return respond(answer);
}

}  // namespace

void serve_trace(const Backend& backend, const Request& request, const Reply& reply) {
  const auto asked = TraceRequest::from(request);
  if (!asked) return reply(refuse(400, asked.error().message));
  backend.when_published([&backend, reply, asked] {
    show(backend, reply, [&backend, asked] { return traced(backend, *asked); });
  });
}

}  // namespace weft::api
