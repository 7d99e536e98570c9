// /restconf, as OpenDaylight's draft had it, and /rests (RFC 8040).
#include "api/restconf/restconf.hpp"

#include "api/handlers.hpp"

namespace weft::api {
namespace {

/// Puts quotes around the likes of 100:1 and 192.0.2.1:1 where they stand bare in a list.
std::string quote_bare_targets(std::string_view text) {
  std::string out;
  std::string open;
  for (size_t at = 0; at < text.size();) {
    size_t end = at + 1;
    if (text[at] == '"') {
      while (end < text.size() && text[end] != '"') end += text[end] == '\\' ? 2 : 1;
      ++end;
    } else if (text[at] == '[' || text[at] == '{') {
      open += text[at];
    } else if ((text[at] == ']' || text[at] == '}') && !open.empty()) {
      open.pop_back();
    } else if (open.ends_with('[') && text[at] >= '0' && text[at] <= '9') {
      end = std::min(text.find_first_not_of("0123456789.:", at), text.size());
    }
    const std::string_view token = text.substr(at, end - at);
    const bool bare = token.size() > 1 && token.front() != '"' && token.contains(':');
    out.append(bare ? "\"" : "").append(token).append(bare ? "\"" : "");
    at = end;
  }
  return out;
}

void strip_prefixes(json::value& value) {
  if (json::array* items = value.if_array()) {
    for (json::value& item : *items) strip_prefixes(item);
  } else if (json::object* members = value.if_object()) {
    json::object bare(value.storage());
    for (auto& member : *members) {
      strip_prefixes(member.value());
      bare[bare_name(member.key())] = std::move(member.value());
    }
    *members = std::move(bare);
  }
}

void serve_rpc(const Backend& backend, const Request& request, std::string_view name, const Reply& reply) {
  if (request.method != Method::post) return reply(refuse_method("POST"));
  auto body = request.body.empty() ? json::object() : parse_restconf_body(request.body);
  if (!body) return reply({.status = 400, .body = body.error().message, .tag = "malformed-message"});
  if (!body->empty() && !body->contains("input")) {
    return reply(refuse(400, R"(the body must be {"input": OBJECT})"));
  }
  if (!call_rpc(backend, bare_name(name), std::move((*body)["input"]), reply)) {
    reply(refuse(501, fmt::format("the RPC {} is unknown or not implemented", quote(name))));
  }
}

void serve_read(const Backend& backend, const Request& request, Segments segments, const Path& path,
                ReadView view, const Reply& reply) {
  // RFC 7951 section 4 wants the module's name on the outermost member; the draft had none.
  std::string prefix = request.path.front() == "rests" ? segments.front() : "";
  prefix.resize(prefix.find(':') + 1);
  const bool in_container = path.back().keys.empty() && segments.back().ends_with(container_suffix);
  show(backend, reply, [&backend, path, view, prefix, in_container, missing = refuse_path(request)] {
    auto node = take_node(wrap(path.front().name, view(backend, path)), path);
    if (!node) return missing;
    const std::string& name = path.back().name;
    if (!in_container) return respond(wrap(prefix + name, std::move(*node)));
    return respond(wrap(prefix + name + std::string(container_suffix), wrap(name, std::move(*node))));
  });
}

unsigned status_of_edit(const Request& request) {
  const bool post = request.method == Method::post;
  if (request.path.front() == "rests") return post ? 201 : 204;
  return post ? 204 : 200;
}

void serve_data(const Backend& backend, const Request& request, Segments segments, const Reply& reply) {
  const auto path = parse_path(segments);
  if (!path) return reply(refuse(400, path.error().message));
  const bool writable = is_config(path->front().name);
  const ReadView view = writable ? read_config : view_named(path->front().name);
  if (view == nullptr) {
    const unsigned status = request.method == Method::get ? 404 : 501;
    return reply(refuse(status, fmt::format("{} is unknown or not implemented", quote(segments.front()))));
  }
  if (request.method == Method::get) return serve_read(backend, request, segments, *path, view, reply);
  if (!writable || request.path[1] == "operational") return reply(refuse_method("GET"));
  if (request.method == Method::patch || request.method == Method::other) {
    return reply(refuse_method("GET, PUT, POST, DELETE"));
  }
  auto body = request.method == Method::erase ? json::object() : parse_restconf_body(request.body);
  if (!body) return reply({.status = 400, .body = body.error().message, .tag = "malformed-message"});
  write(backend, reply,
        [method = request.method, at = *path, given = std::move(*body),
         status = status_of_edit(request)](Transaction& transaction) {
          const auto edited = edit_config(transaction, method, at, given);
          return edited ? Response{status} : refuse(400, edited.error().message);
        });
}

}  // namespace

Result<json::object> parse_restconf_body(std::string_view text) {
  auto body = parse_body(quote_bare_targets(text));
  if (!body) return body;
  json::value value = std::move(*body);
  strip_prefixes(value);
  return std::move(value.get_object());
}

void serve_restconf(const Backend& backend, const Request& request, Segments path, const Reply& reply) {
  if (path.size() == 2 && path[0] == "operations") return serve_rpc(backend, request, path[1], reply);
  if (path.size() >= 2 && (path[0] == "config" || path[0] == "operational" || path[0] == "data")) {
    return serve_data(backend, request, path.subspan(1), reply);
  }
  reply(refuse_path(request));
}

}  // namespace weft::api
