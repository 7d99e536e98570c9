#include "south/switch/manager.hpp"
#include <ranges>

#include "base/log.hpp"
#include "south/switch/identity.hpp"
#include "south/switch/setup.hpp"

namespace weft::south {

Manager::Manager(SwitchContext& context, OvsdbConnection& connection)
    : context_(context), connection_(connection) {
  connection_.call("get_schema", json::array(1, json::string(vswitch::database_name)),
                   [this](const Result<json::value>& schema) { monitor(schema); });
}

void Manager::monitor(const Result<json::value>& schema) {
  json::error_code absent;
  limits_zones_ =
      schema && schema->find_pointer(fmt::format("/tables/Datapath/columns/{}", vswitch::zone_limit_column),
                                     absent) != nullptr;
  connection_.monitor(vswitch::database_name, vswitch::Database::columns(limits_zones_),
                      [this](const json::value& table_updates) { return on_update(table_updates); });
}

std::string Manager::label() const {
  return id_ ? context_.observer.label(*id_) : fmt::format("the host at {}", remote().address);
}

void Manager::plan_soon() {
  // A new host needs a few transactions in a row. More than that are failing, or being undone.
  constexpr unsigned prompt_transactions = 4;
  constexpr std::chrono::seconds longest_pause{30};
  plan_due_ = true;
  context_.progressed(id_);
  if (transacting_ || !has_rows_ || std::exchange(plan_scheduled_, true)) return;
  const bool prompt = transactions_ < prompt_transactions;
  planning_.after(prompt ? Duration{} : back_off(transactions_ - prompt_transactions, longest_pause),
                  [this] { plan(); });
}

void Manager::supersede() {
  release_host();
  planning_.cancel();
  connection_.close({"the host has connected again"});
}

void Manager::on_close(const Error& /*why*/) {
  release_host();
  context_.closed(*this);
}

void Manager::take_over() {
  if (id_) held_ ? seek_admission() : report_all();
  transactions_ = 0;
  met_.clear();
  plan_scheduled_ = false;
  plan_soon();
}

bool Manager::is_settled() const { return !plan_due_ && !transacting_ && waiting_ != Wait::running; }

std::vector<std::string> Manager::problems() const {
  std::vector<std::string> all = problems_;
  if (!failure_.empty()) all.push_back(failure_);
  if (waiting_ == Wait::timed_out) all.emplace_back("ovs-vswitchd does not act on its database");
  constexpr size_t most_shown = 10;
  for (const auto& [interface, text] : attachments_.malformed_ids() | std::views::take(most_shown))
    all.push_back(fmt::format("an interface has the iface-id {}, which is no port's id", quote(text)));
  return all;
}

Result<> Manager::on_update(const json::value& table_updates) {
  const auto touched = database_.apply(table_updates);
  if (!touched) return std::unexpected(touched.error());
  const bool first = !std::exchange(has_rows_, true);

  const vswitch::Bridge* bridge = database_.integration_bridge();
  const auto id = bridge == nullptr ? std::nullopt : vswitch::host_id(*bridge);
  if (id_ && (id != id_ || bridge->id != bridge_)) {
    if (!held_) context_.observer.plugs_replaced(*id_, {});
    release_host();
  }
  if (id_) {
    if (touched->setup) {
      auto host = describe(*bridge, *id_);
      if (!host) return std::unexpected(host.error());
      report_host(std::move(*host));
    }
    report_changes(attachments_.update(database_, *bridge, touched->interfaces));
  } else if (id) {
    if (auto adopted = adopt(*bridge, *id); !adopted) return adopted;
  }
  if (first || touched->setup) plan_soon();
  note_progress();
  return {};
}

Result<> Manager::adopt(const vswitch::Bridge& bridge, HostId id) {
  auto host = describe(bridge, id);
  if (!host) return std::unexpected(host.error());
  if (auto claimed = context_.claim(id, *host, *this); !claimed) return claimed;
  id_ = id;
  bridge_ = bridge.id;
  former_name_ = bridge.name;
  former_id_ = id;
  held_ = true;
  report_host(std::move(*host));
  log::info("host {} has connected from {}, with id {} and tunnel address {}", quote(host_->names.front()),
            remote(), id, host_->tep ? host_->tep->to_string() : "none");

  HashSet<Uuid> interfaces;
  for (const auto& [interface, row] : database_.interfaces()) interfaces.insert(interface);
  report_changes(attachments_.update(database_, bridge, interfaces));
  seek_admission();
  return {};
}

void Manager::seek_admission() {
  const vswitch::Bridge& bridge = *database_.integration_bridge();
  Programming found{.stamp = bridge.stamp, .by_weft = !database_.own_ports().empty()};
  for (const auto& [port, ofport] : attachments_.plugs()) found.objects.push_back(port);
  held_ = !context_.observer.admits(*id_, *host_, found);
  if (held_) {
    admission_.after(std::chrono::seconds(1), [this] { seek_admission(); });
  } else {
    admission_.cancel();
    report_all();
    plan_soon();
  }
  context_.set_announced(*id_, !held_);
}

void Manager::report_all() {
  context_.observer.host_seen(*id_, *host_);
  context_.observer.plugs_replaced(*id_, attachments_.plugs());
  for (const auto& [peer, up] : attachments_.sessions()) context_.observer.bfd_changed(*id_, peer, up);
  stamp();
}

void Manager::stamp() {
  if (!id_ || held_) return;
  connection_.stamp(vswitch::database_name, "Bridge", bridge_, "external_ids",
                    database_.integration_bridge()->stamp);
}

Result<model::Host> Manager::describe(const vswitch::Bridge& bridge, HostId id) const {
  constexpr size_t longest_name = 255;
  model::Host host = vswitch::describe_host(database_, bridge, id);
  host.address = remote().address;
  host.limits_zones = limits_zones_;
  const auto is_too_long = [](const std::string& name) { return name.size() > longest_name; };
  if (is_too_long(host.transport_zone) || std::ranges::any_of(host.names, is_too_long)) {
    return fail("its name or transport zone is longer than {} bytes", longest_name);
  }
  Result<> allowed = keep_certified_names(connection_.peer_names(), host);
  const model::Host* known = context_.observer.known_host(id);
  if (allowed && known != nullptr) allowed = check_owner(connection_.peer_names(), id, known);
  if (!allowed) return std::unexpected(allowed.error());
  return host;
}

void Manager::report_host(model::Host host) {
  if (host == host_) return;
  host_ = std::move(host);
  if (!held_) context_.observer.host_seen(*id_, *host_);
}

void Manager::report_changes(const vswitch::Attachments::Events& events) {
  // A session that is down sends one packet a second, and its other end may be set up a little later.
  if (events.awaits_session) {
    bfd_timer_.after(std::chrono::seconds(10) + 3 * context_.options.bfd_interval,
                     [this] { report_changes(attachments_.end_waiting()); });
  }
  if (held_) return;
  for (const auto& [port, ofport] : events.plugs) context_.observer.plug_changed(*id_, port, ofport);
  for (const auto& [peer, up] : events.bfd) context_.observer.bfd_changed(*id_, peer, up);
}

void Manager::release_host() {
  if (!id_) return;
  for (const auto& [peer, up] : attachments_.sessions())
    context_.observer.bfd_changed(*id_, peer, std::nullopt);
  if (std::exchange(held_, false)) context_.observer.held_host_left(*id_);
  admission_.cancel();
  attachments_ = {};
  host_.reset();
  context_.release(*std::exchange(id_, std::nullopt), *this);
}

void Manager::plan() {
  plan_scheduled_ = false;
  if (!connection_.may_write() || held_) return;
  vswitch::Desired desired{.controllers = context_.controllers_for(connection_.local().address),
                           .bfd_interval = context_.options.bfd_interval,
                           .tls = context_.options.tls != nullptr,
                           .keep_controllers = context_.options.leadership.is_unelected(),
                           .met_before = met_};
  if (limits_zones_) desired.zone_limit = context_.options.connection_limit;
  if (former_name_ == database_.integration_bridge_name()) desired.former_id = former_id_;
  if (id_) desired.setup = context_.observer.setup_of(*id_);
  plan_due_ = plan_scheduled_ || (id_ && !desired.setup);

  vswitch::Plan plan = vswitch::plan_setup(database_, desired);
  for (const std::string& problem : plan.problems) {
    if (std::ranges::count(problems_, problem) == 0) log::warning("{}: {}", label(), problem);
  }
  problems_ = std::move(plan.problems);

  if (!plan.operations.empty()) {
    planning_.cancel();
    plan_scheduled_ = false;
    transacting_ = true;
    ++transactions_;
    connection_.transact(
        vswitch::database_name, std::move(plan.operations),
        [this, drift = std::move(plan.drift)](const Result<>& result) { on_transacted(result, drift); });
    return;
  }
  transactions_ = 0;
  met_ = std::move(plan.met);
  failure_.clear();
  if (plan_due_ && !plan_scheduled_) planning_.after(derivation_poll, [this] { this->plan(); });
  note_progress();
}

void Manager::on_transacted(const Result<>& result, const Drift& drift) {
  transacting_ = false;
  if (result) {
    awaited_cfg_ = database_.root().next_cfg;
    // What follows from this transaction, such as the ports of a new bridge, is not reported as drift.
    met_.clear();
    if (former_id_ && drift.total() > 0) context_.observer.repaired(*former_id_, drift);
  } else if (connection_.may_write()) {
    const std::string failure = "its database refused a transaction: " + result.error().message;
    if (std::exchange(failure_, failure) != failure) {
      if (id_) {
        context_.report_error(*id_, failure);
      } else {
        log::error("{}: {}", label(), failure);
      }
    }
  }
  plan_soon();
  note_progress();
}

bool Manager::awaits_vswitchd() const { return !id_ || database_.root().cur_cfg < awaited_cfg_; }

void Manager::note_progress() {
  if (!awaits_vswitchd()) {
    waiting_ = Wait::unneeded;
    vswitchd_timer_.cancel();
  } else if (waiting_ == Wait::unneeded) {
    waiting_ = Wait::running;
    vswitchd_timer_.after(vswitchd_timeout, [this] {
      waiting_ = Wait::timed_out;
      context_.progressed(id_);
    });
  }
  context_.progressed(id_);
}

}  // namespace weft::south
