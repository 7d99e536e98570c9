#include "api/server.hpp"

#include "api/access.hpp"
#include "api/handlers.hpp"
#include "base/log.hpp"
#include "views/views.hpp"

namespace weft::api {
namespace {

void route(const Backend& backend, OpenStack& openstack, const Request& request, const Reply& reply) {
  const Segments path = request.path;
  if (is_dashboard(request)) return reply(dashboard(request));
  if (openstack.serve(request, reply)) return;
  if (has_path_prefix(request, {"controller", "nb", "v2", "neutron"})) {
    if (request.method != Method::put) return serve_neutron(backend, request, path.subspan(4), reply);
    return serve_neutron(backend, request, path.subspan(4),
                         [&openstack, reply, written = request.path](Response response) {
                           openstack.note_write(Segments(written).subspan(4));
                           reply(std::move(response));
                         });
  }
  if (has_path_prefix(request, {"restconf"}) || has_path_prefix(request, {"rests"}))
    return serve_restconf(backend, request, path.subspan(1), reply);
  if (has_path_prefix(request, {"v1"})) return serve_v1(backend, openstack, request, reply);
  if (path.size() != 1 || path.front() != "metrics") return reply(refuse_path(request));
  reply(request.method == Method::get
            ? Response{200, metrics(backend), "text/plain; version=0.0.4; charset=utf-8"}
            : refuse_method("GET"));
}

}  // namespace

Server::Server(io::Loop& loop, const ServerOptions& options, Backend backend)
    : backend_(std::move(backend)), openstack_(loop, backend_) {
  backend_.warnings = options.warnings;
  for (const std::string& warning : options.warnings) log::warning("{}", warning);
  backend_.restore = [this, restore = std::move(backend_.restore)](std::vector<model::Record> records,
                                                                   const store::Store::OnCommit& done) {
    restore(std::move(records), [this, done](const Result<>& stored) {
      if (stored) openstack_.note_restore();
      done(stored);
    });
  };
  HttpListener::Handlers handlers;
  handlers.admit = [this, access = Access(options.password, options.reader_password)](
                       const Request& request, const Credentials& credentials) {
    return openstack_.has_ticket(request) ? std::nullopt : access.admit(request, credentials);
  };
  const auto serve_here = [this](const Request& request, const Reply& reply) {
    guarded(reply, [&] { route(backend_, openstack_, request, reply); });
  };
  if (backend_.cluster != nullptr)
    forwarder_.emplace(loop, *backend_.cluster, options.password, options.member_tls, serve_here);
  handlers.serve = [this, serve_here](Request request, const Reply& reply) {
    if (forwarder_) return forwarder_->serve(std::move(request), reply);
    // Every view is local here, and a handler would take the word for a filter.
    request.query.erase("local");
    serve_here(request, reply);
  };
  listener_ = or_throw(HttpListener::open(loop, options.endpoint, std::move(handlers), {}, options.tls));
}

}  // namespace weft::api
