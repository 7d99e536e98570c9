#include "api/message.hpp"

#include <fmt/ranges.h>

#include "api/json.hpp"
#include "base/log.hpp"

namespace weft::api {
namespace {

struct StatusNames {
  std::string_view neutron;
  /// RFC 8040 section 7.
  std::string_view restconf;
};

StatusNames names_of(unsigned status) {
  switch (status) {
    case 400: return {"HTTPBadRequest", "invalid-value"};
    case 401: return {"HTTPUnauthorized", "access-denied"};
    case 403: return {"HTTPForbidden", "access-denied"};
    case 404: return {"HTTPNotFound", "data-missing"};
    case 405: return {"HTTPMethodNotAllowed", "operation-not-supported"};
    case 413: return {"HTTPRequestEntityTooLarge", "too-big"};
    case 431: return {"HTTPRequestHeaderFieldsTooLarge", "too-big"};
    case 501: return {"HTTPNotImplemented", "operation-not-supported"};
    case 503: return {"HTTPServiceUnavailable", "operation-failed"};
    default: return {"HTTPInternalServerError", "operation-failed"};
  }
}

}  // namespace

bool has_path_prefix(const Request& request, std::initializer_list<std::string_view> prefix) {
  return request.path.size() >= prefix.size() &&
         std::equal(prefix.begin(), prefix.end(), request.path.begin());
}

Response refuse(unsigned status, std::string message) { return {status, std::move(message)}; }

Response refuse_method(std::string_view allowed) {
  return {.status = 405,
          .body = fmt::format("this path takes only {}", allowed),
          .allowed = std::string(allowed)};
}

Response refuse_path(const Request& request) {
  return refuse(404, "there is nothing at " + quote(fmt::format("/{}", fmt::join(request.path, "/"))));
}

void guarded(const Reply& reply, const std::function<void()>& work) {
  try {
    work();
  } catch (const std::exception& fault) {
    log::error("a request failed: {}", fault.what());
    reply(refuse(500, "the request failed inside Weft; see its log"));
  }
}

std::string refusal_body(Segments path, const Response& refusal) {
  const std::string_view api = path.empty() ? std::string_view() : path.front();
  const StatusNames names = names_of(refusal.status);
  json::object body;
  if (api == "controller") {
    body["NeutronError"] = json::object{{"type", names.neutron}, {"message", refusal.body}, {"detail", ""}};
  } else if (api == "restconf" || api == "rests") {
    body["errors"].emplace_object()["error"].emplace_array().push_back(
        json::object{{"error-type", "application"},
                     {"error-tag", refusal.tag.empty() ? names.restconf : refusal.tag},
                     {"error-message", refusal.body}});
  } else {
    body["error"] = json::object{{"message", refusal.body}};
  }
  return json::serialize(body);
}

}  // namespace weft::api
