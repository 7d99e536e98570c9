// weft trace.
#include <fmt/format.h>

#include <algorithm>

#include "cli/commands.hpp"
#include "cli/tables.hpp"

namespace weft::cli {
namespace {

std::string steps_text(const json::value& story) {
  const auto host_of = [](const json::value& step) {
    return step.at("host").is_null() ? "-" : printable(step.at("host"));
  };
  size_t width = 0;
  for (const json::value& step : story.at("steps").as_array()) width = std::max(width, host_of(step).size());
  std::string text = printable(story.at("packet")) + "\n";
  for (const json::value& step : story.at("steps").as_array())
    text += fmt::format("  {:{}}  {:8}  {}\n", host_of(step), width, printable(step.at("kind")),
                        printable(step.at("text")));
  return text + "\n";
}

std::string event_text(const json::object& event) {
  const auto field = [&](std::string_view name) { return printable(event.at(name)); };
  if (event.contains("output")) return fmt::format("output to {}: {}", field("output"), field("packet"));
  if (event.contains("group")) return fmt::format("group {}, bucket {}", field("group"), field("bucket"));
  if (event.at("priority").is_null()) return fmt::format("table {}, no match", field("table"));
  return fmt::format("table {}, priority {}, cookie {}", field("table"), field("priority"), field("cookies"));
}

std::string trace_text(const json::value& answer) {
  std::string text;
  for (const json::value& pass : items_of(answer, "passes")) {
    text += fmt::format("On {}: {}\n", printable(pass.at("host")), printable(pass.at("packet")));
    for (const json::value& event : pass.at("events").as_array())
      text += fmt::format("  {}\n", event_text(event.as_object()));
    text += "\n";
  }
  text += steps_text(answer);
  if (!answer.at("reply").is_null()) text += "Reply: " + steps_text(answer.at("reply"));
  return text + printable(answer.at("summary")) + "\n";
}

}  // namespace

void add_trace(Command& weft, Session& session) {
  Command& trace = weft.add("trace", "Show a packet's path, or where and why it is dropped",
                            {"weft trace web1 db1 --tcp 5432", "weft trace web1 2001:db8:99::7",
                             "weft trace 198.51.100.7 web1 --tcp 443 --via blue"});
  trace.details = "It follows the flows that weftd has derived, and sends nothing.";
  // Each is the API's parameter of that name.
  const std::vector<std::pair<std::string_view, const Option*>> parameters{
      {"from", &trace.argument("from", "A port's name, id or address, or an address outside")},
      {"to", &trace.argument("to", "A port's name or id, or an address")},
      {"tcp", &trace.option("--tcp", "PORT", "Open a TCP connection to this port")},
      {"udp", &trace.option("--udp", "PORT", "Send UDP to this port")},
      {"via", &trace.option("--via", "NAME", "The VPN or network by which it comes from outside")},
      {"source", &trace.option("--source", "ADDRESS", "Send from this address, in place of the port's own")},
      {"source_port", &trace.option("--source-port", "PORT", "For TCP and UDP (49152)")},
      {"ttl", &trace.option("--ttl", "HOPS", "The TTL or hop limit (64)")},
      {"size", &trace.option("--size", "BYTES", "The size of the IP packet (100)")},
      {"path", &trace.option("--path", "NUMBER", "Which of several equal paths to follow (1)")}};
  const Option& icmp = trace.flag("--icmp", "Send a ping, which is the default");
  const Option& ipv4 = trace.flag("-4,--ipv4", "Use IPv4, which is the default where both ends have it");
  const Option& ipv6 = trace.flag("-6,--ipv6", "Use IPv6");
  const Option& flows = trace.flag("--flows", "Also show each table and flow that the packet meets");

  trace.run = [&, parameters] {
    if (ipv4.given && ipv6.given) throw std::runtime_error("give --ipv4 or --ipv6, not both");
    std::string path = fmt::format("/v1/trace?flows={}", flows.given);
    if (ipv4.given || ipv6.given) path += ipv4.given ? "&family=ipv4" : "&family=ipv6";
    for (const auto& [name, option] : parameters) {
      if (!option->given) continue;
      if (icmp.given && (name == "tcp" || name == "udp"))
        throw failure("give --icmp or --{}, not both", name);
      path += fmt::format("&{}={}", name, escape(option->value));
    }
    session.print(session.client().get(path), trace_text);
  };
}

}  // namespace weft::cli
