#include "daemon/controller.hpp"

#include "daemon/exposure.hpp"
#include "daemon/storage.hpp"
#include "model/snapshot.hpp"

namespace weft::daemon {

Controller::Controller(io::Loop& loop, const Settings& settings, store::Store& store)
    : loop_(&loop),
      strict_dual_stack_(settings.strict_dual_stack),
      store_(store, activity_),
      derivation_(state_, settings.derive),
      publisher_(derivation_.outputs),
      journal_(loop, store_),
      settler_(loop, state_, journal_, [this] { publish(); }),
      role_({state_, documents_, store, journal_, settler_}),
      observer_(state_, journal_, settler_, role_),
      writer_(state_, documents_, store_,
              {.conflicts =
                   [this] {
                     auto messages = derivation_.conflicts();
                     // The trial has moved the tables, even if the write is refused.
                     settler_.changed();
                     return messages;
                   },
               .on_applied = [this] { settler_.changed(); },
               .may_write = [this] { return role_.term().has_value(); }}),
      peering_(loop, state_, derivation_.outputs, settler_,
               {settings.bgp, role_.cluster() != nullptr, [this] { on_converged(); }}),
      switches_(or_throw(south::Switches::open(loop,
                                               {.ovsdb = settings.ovsdb,
                                                .openflow = settings.openflow,
                                                .bfd_interval = settings.bfd_interval,
                                                .tls = load_switch_tls(settings),
                                                .mandate = role_.mandate()},
                                               *this))),
      bridging_(
          Bridging::open(loop, derivation_, journal_, settler_, role_, switches_->ovsdb_server(), activity_)),
      inspector_(loop, state_, *switches_, *bridging_),
      chronicle_(loop, derivation_),
      ticker_(loop) {
  switches_->hold_learnt(true);
  role_.start(member_of(settings), {.on_lead = [this] { take_over(); },
                                    .on_replaced = [this] { responder_.reset(); },
                                    .on_membership = [this] { on_membership(); }});
  tick();
}

void Controller::take_over() {
  ++activity_.leaderships;
  observer_.take_over();
  bridging_->take_over();
  responder_.emplace(state_, derivation_, static_cast<respond::Effects&>(*this));
  switches_->take_over();
}

void Controller::on_membership() {
  const store::Membership& now = role_.cluster()->membership();
  std::vector<Endpoint> controllers;
  controllers.reserve(now.members.size());
  for (const store::Member& member : now.members) controllers.push_back(member.openflow);
  switches_->set_controllers(std::move(controllers));
  peering_.set_epoch(now.epoch);
  settler_.changed();
}

void Controller::on_converged() {
  settler_.release_groups();
  settler_.when_published([this] {
    switches_->hold_learnt(false);
    bridging_->peers_heard();
  });
}

api::Backend Controller::backend() {
  return {
      .state = state_,
      .documents = documents_,
      .writer = writer_,
      .derivation = derivation_,
      .switches = *switches_,
      .speaker = peering_.speaker(),
      .when_settled = [this](Settler::Task task) { settler_.when_settled(std::move(task)); },
      .when_published = [this](Settler::Task task) { settler_.when_published(std::move(task)); },
      .post = [this](Settler::Task task) { loop_->post(std::move(task)); },
      .sync = [this](Duration timeout, std::function<void(bool)> done) { sync(timeout, std::move(done)); },
      .when_host_confirms =
          [this](HostId id, Settler::Task task) {
            auto wait = std::make_shared<south::Switches::Wait>();
            settler_.when_published([this, id, weak = std::weak_ptr(wait), confirmed = std::move(task)] {
              if (const auto held = weak.lock()) *held = switches_->when_confirmed(id, confirmed);
            });
            return wait;
          },
      .forget_host = [this](HostId id) -> Result<> {
        // One that has only its database connected would not announce itself again.
        for (const south::SwitchStatus& host : switches_->status()) {
          if (host.id == id && host.ovsdb_connected)
            return fail("host {} is connected; remove its manager first", id);
        }
        return observer_.forget_host(id);
      },
      .send_solicitation = [this](const api::Solicitation& asked) { return solicit(asked); },
      .forget_vtep = [this](const std::string& name) { return bridging_->forget_vtep(name); },
      .clear_duplicate_macs = [this] { bridging_->clear_duplicates(); },
      .strict_dual_stack = strict_dual_stack_,
      .cluster = role_.cluster(),
      .is_complete = [this] { return role_.is_complete(); },
      .all_records = [this] { return model::all_records(state_, documents_); },
      .restore = [this](auto records, const auto& done) { role_.restore(std::move(records), done); },
      .compare = [this](Duration timeout,
                        Inspector::Done done) { inspector_.compare(timeout, std::move(done)); },
      .activity = &activity_,
  };
}

void Controller::publish() {
  derive::Outputs& outputs = derivation_.outputs;
  const Time now = io::Loop::now();
  send_changes(publisher_.publish());
  outputs.setups.publish([this](const auto& changes) {
    for (const auto& change : changes) switches_->setup_changed(*change.key);
  });
  if (role_.is_complete()) peering_.publish();
  outputs.services.publish([&](const auto& changes) {
    if (responder_) responder_->services_changed(changes, now);
  });
  bridging_->publish(now);
  if (responder_) responder_->tick(now);
}

void Controller::send_changes(std::span<const HostId> hosts) {
  constexpr size_t sent_at_once = 100;
  if (hosts.empty()) return;
  const auto stopwatch = std::make_shared<Stopwatch>(activity_.convergence, settler_.oldest_change());
  for (const HostId host : hosts) {
    if (!state_.connected_hosts.contains(host)) {
      publisher_.write_off(host);
    } else if (publisher_.owed(host) <= sent_at_once) {
      pay(host);
    } else {
      switches_->update_in_turn(host, [this, host] { pay(host); });
    }
    switches_->keep_until_confirmed(host, stopwatch);
  }
  if (stopwatch.use_count() == 1) stopwatch->cancel();
}

void Controller::pay(HostId host) {
  publisher_.pay(host, [&](const auto& delta) { switches_->update(host, delta.removed, delta.added); });
}

void Controller::packet_in(HostId id, const of::PacketIn& packet) {
  responded_ = false;
  if (responder_) responder_->packet_in(id, packet, io::Loop::now());
  activity_.note_punt(packet.field(derive::reg::punt_reason), responded_);
}

void Controller::host_connected(HostId id, bool connected) {
  publisher_.write_off(id);
  observer_.set_connected(id, connected);
}

void Controller::tick() {
  if (responder_) responder_->tick(io::Loop::now());
  ticker_.after(std::chrono::milliseconds(100), [this] { tick(); });
}

void Controller::sync(Duration timeout, std::function<void(bool)> done) {
  const std::weak_ptr<Sync> pending = *syncs_.insert(std::make_shared<Sync>(*loop_)).first;
  const auto end = [this, pending, done = std::move(done)](bool confirmed) {
    const auto sync = pending.lock();
    syncs_.erase(sync);
    done(confirmed);
  };
  pending.lock()->deadline.after(timeout, [end] { end(false); });
  const auto await_switches = [this, pending, end] {
    if (const auto sync = pending.lock())
      sync->confirmation = switches_->when_confirmed([end] { end(true); });
  };
  settler_.when_published([this, await_switches] { bridging_->when_written(await_switches); });
}

Result<> Controller::solicit(const api::Solicitation& asked) {
  std::optional<Uuid> port;
  if (const auto id = Uuid::parse(asked.interface)) port = *id;
  // NetVirt's callers name a provider interface, and give the MAC of the gateway port that asks.
  for (const auto& [router, ports] : derivation_.facts.gateway_ports) {
    for (const Uuid& id : ports) {
      const model::Port* gateway = state_.ports.peek(id);
      if (!port && gateway != nullptr && gateway->mac == asked.source_mac) port = id;
    }
  }
  if (!port)
    return fail("interface {} is no port, and no gateway has the source MAC", quote(asked.interface));
  if (!responder_) return fail("this member does not lead");
  return responder_->solicit(*port, asked.target, asked.source, asked.source_mac, io::Loop::now());
}

bool Controller::for_each_entry(HostId id, const south::EntryVisitor& visit) {
  if (!observer_.is_derived(id)) return false;
  // The switch's channel must hear of what is still owed, or it would take that for drift.
  pay(id);
  publisher_.for_each_entry(id, visit);
  return true;
}

std::optional<model::HostSetup> Controller::setup_of(HostId id) {
  if (!observer_.is_derived(id)) return std::nullopt;
  const model::HostSetup* setup = derivation_.outputs.setups.find(id);
  return setup != nullptr ? *setup : model::HostSetup{};
}

void Controller::learn(const Uuid& network, const IpAddress& address, model::LearntAddress learnt) {
  responded_ = true;
  learnt.created = std::chrono::system_clock::to_time_t(std::chrono::system_clock::now());
  observer_.set_learnt(network, address, learnt);
}

}  // namespace weft::daemon
