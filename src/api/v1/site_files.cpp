// /v1/apply, /v1/plan and /v1/export.
#include <boost/json/parse.hpp>

#include "api/neutron/vpns.hpp"
#include "api/v1/operations.hpp"
#include "site/cut_off.hpp"
#include "site/forecast.hpp"

namespace weft::api {
namespace {

void stage_site_change(Transaction& transaction, model::Change change) {
  const model::Record& record = change.record;
  if (record.kind != Kind::vpn) return transaction.stage(std::move(change));
  // Neutron's association objects must follow the VPN's lists.
  const Uuid id = Uuid::parse(record.key).value();
  if (!record.text) return erase_vpn(transaction, id);
  json::value vpn = json::parse(*record.text);
  or_throw(stage_vpn(transaction, id, vpn, record.author));
}

Response apply_site(const Backend& backend, Transaction& transaction, const json::value& body) {
  auto edit = site::compile(body, transaction.documents(), transaction.state(), site::Secrets::compared);
  if (!edit) return refuse(400, edit.error().message);
  const std::vector<model::Conflict> before = transaction.conflicts();
  const site::WorkingPorts working(backend.derivation);
  for (model::Change& change : edit->changes) stage_site_change(transaction, std::move(change));
  const Result<> clear = edit->refuse(model::new_conflicts(before, transaction.conflicts()));
  edit->summary["cut_off"] = with_foreign_text(working.cut_off(backend.derivation), "host");
  return clear ? respond(edit->summary) : refuse(409, clear.error().message);
}

void advance_plan(const Backend& backend, const std::shared_ptr<site::Forecast>& forecast,
                  const Reply& reply) {
  auto outcome = forecast->step();
  if (!outcome) {
    return backend.post(
        [&backend, forecast, reply] { guarded(reply, [&] { advance_plan(backend, forecast, reply); }); });
  }
  if (!*outcome) return reply(refuse(409, outcome->error().message));
  for (const auto& [list, member] : {std::pair("hosts", "name"), {"cut_off", "host"}})
    (*outcome)->at(list) = with_foreign_text((*outcome)->at(list).as_array(), member);
  reply(respond(**outcome));
}

void start_plan(const Backend& backend, const json::value& body, const Reply& reply) {
  // Each holds a copy of the whole state.
  static std::weak_ptr<site::Forecast> running;
  if (!running.expired()) return reply(refuse(503, "another plan is running; try again when it has ended"));
  auto edit = site::compile(body, backend.documents, backend.state, site::Secrets::ignored);
  if (!edit) return reply(refuse(400, edit.error().message));
  const auto forecast = std::make_shared<site::Forecast>(backend.derivation, std::move(*edit));
  running = forecast;
  advance_plan(backend, forecast, reply);
}

}  // namespace

void serve_apply(const Backend& backend, const Request& request, const Reply& reply) {
  auto body = parse_body(request.body);
  if (!body) return reply(refuse(400, body.error().message));
  write(backend, reply, [&backend, given = json::value(std::move(*body))](Transaction& transaction) {
    return apply_site(backend, transaction, given);
  });
}

void serve_plan(const Backend& backend, const Request& request, const Reply& reply) {
  auto body = parse_body(request.body);
  if (!body) return reply(refuse(400, body.error().message));
  backend.when_settled([&backend, given = json::value(std::move(*body)), reply] {
    guarded(reply, [&] { start_plan(backend, given, reply); });
  });
}

Response exported_site(const Backend& backend, const Request& request) {
  std::optional<std::string> owner;
  for (const auto& [name, value] : request.query) {
    if (name != "owner") return refuse(400, fmt::format("{} is not a filter; use owner", quote(name)));
    owner = value;
  }
  const auto exported = site::export_site(backend.documents, owner);
  return exported ? respond(*exported) : refuse(404, exported.error().message);
}

}  // namespace weft::api
