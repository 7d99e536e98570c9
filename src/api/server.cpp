#include "api/server.hpp"

#include <openssl/crypto.h>
#include <strings.h>

#include "api/handlers.hpp"
#include "api/http.hpp"
#include "api/openstack/openstack.hpp"
#include "io/basic_auth.hpp"

namespace weft::api {
namespace {

bool path_is(const Request& request, std::string_view name) {
  return request.path.size() == 1 && request.path.front() == name;
}

bool has_token(std::string_view header, std::string_view token) {
  constexpr std::string_view scheme = "Basic ";
  return header.size() == scheme.size() + token.size() &&
         strncasecmp(header.data(), scheme.data(), scheme.size()) == 0 &&
         CRYPTO_memcmp(header.substr(scheme.size()).data(), token.data(), token.size()) == 0;
}

// A browser adds remembered credentials to the requests of any site's page, but names that site.
bool is_foreign(const Credentials& credentials) {
  if (!credentials.origin) return false;
  const std::string host(credentials.host);
  return *credentials.origin != "http://" + host && *credentials.origin != "https://" + host;
}

std::optional<Response> admit(const Request& request, const Credentials& credentials,
                              std::string_view token) {
  if (path_is(request, "healthz")) {
    return request.method == Method::get ? Response{200, "ok\n", "text/plain"} : refuse_method("GET");
  }
  if (is_foreign(credentials)) return refuse(403, "requests from another web origin are refused");
  if (!has_token(credentials.authorization, token)) {
    return refuse(401, "HTTP Basic credentials for the user admin are missing or wrong");
  }
  return std::nullopt;
}

void route(const Backend& backend, OpenStack& openstack, const Request& request, const Reply& reply) {
  const Segments path = request.path;
  const auto under = [&](std::initializer_list<std::string_view> prefix) {
    return path.size() >= prefix.size() && std::equal(prefix.begin(), prefix.end(), path.begin());
  };
  if (openstack.serve(request, reply)) return;
  if (under({"controller", "nb", "v2", "neutron"})) {
    if (request.method != Method::put) return serve_neutron(backend, request, path.subspan(4), reply);
    return serve_neutron(backend, request, path.subspan(4),
                         [&openstack, reply, written = request.path](Response response) {
                           openstack.note_write(Segments(written).subspan(4));
                           reply(std::move(response));
                         });
  }
  if (under({"restconf"}) || under({"rests"}))
    return serve_restconf(backend, request, path.subspan(1), reply);
  if (under({"v1"})) return serve_v1(backend, request, path.subspan(1), reply);
  if (!path_is(request, "metrics")) return reply(refuse_path(request));
  reply(request.method == Method::get ? metrics(backend) : refuse_method("GET"));
}

}  // namespace

Server::Server(io::Loop& loop, const Endpoint& endpoint, std::string_view password, Backend backend)
    : backend_(std::move(backend)), openstack_(std::make_unique<OpenStack>(loop, backend_)) {
  HttpListener::Handlers handlers;
  handlers.admit = [this, token = io::basic_token(password)](const Request& request,
                                                             const Credentials& credentials) {
    return openstack_->has_ticket(request) ? std::nullopt : admit(request, credentials, token);
  };
  handlers.serve = [this](const Request& request, const Reply& reply) {
    guarded(reply, [&] { route(backend_, *openstack_, request, reply); });
  };
  auto listener = HttpListener::open(loop, endpoint, std::move(handlers));
  if (!listener) throw std::runtime_error(listener.error().message);
  listener_ = std::move(*listener);
}

Server::~Server() = default;

Endpoint Server::local() const { return listener_->local(); }

}  // namespace weft::api
