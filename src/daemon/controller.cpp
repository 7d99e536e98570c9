#include "daemon/controller.hpp"

#include "daemon/exposure.hpp"

namespace weft::daemon {

Controller::Controller(io::Loop& loop, const Settings& settings, store::Store& store)
    : loop_(&loop),
      strict_dual_stack_(settings.strict_dual_stack),
      derivation_(state_, settings.derive),
      publisher_(derivation_.outputs),
      journal_(loop, store),
      settler_(loop, state_, journal_, [this] { publish(); }),
      observer_(loaded(store), journal_, settler_),
      writer_(state_, documents_, store,
              {.conflicts =
                   [this] {
                     const auto messages = derivation_.conflicts();
                     // The trial has moved the tables, even if the write is refused.
                     settler_.changed();
                     return std::vector(messages.begin(), messages.end());
                   },
               .on_applied = [this] { settler_.changed(); }}),
      responder_(state_, derivation_, *this),
      speaker_(loop, settings.bgp, state_.rib, speaker_callbacks()),
      switches_(or_throw(south::Switches::open(loop,
                                               {.ovsdb = settings.ovsdb,
                                                .openflow = settings.openflow,
                                                .bfd_interval = settings.bfd_interval,
                                                .tls = load_switch_tls(settings)},
                                               *this))),
      bridging_(Bridging::open(loop, derivation_, journal_, settler_, switches_->ovsdb_server())),
      ticker_(loop) {
  state_.bgp_router.watch([this](model::Only) { peering_changed_ = true; });
  state_.bgp_neighbors.watch([this](const IpAddress&) { peering_changed_ = true; });
  switches_->hold_learnt(true);
  settler_.changed();
  tick();
}

model::State& Controller::loaded(store::Store& store) {
  or_throw(store.load([this](const model::Record& record) {
    documents_.apply(record);
    return model::apply(state_, record);
  }));
  return state_;
}

south::Speaker::Callbacks Controller::speaker_callbacks() {
  const auto& advertisements = derivation_.outputs.advertisements;
  return {
      .for_each_advertisement = [&](const south::Speaker::Visit& visit) { advertisements.for_each(visit); },
      .find_advertisement = [&](const bgp::RouteKey& key) { return advertisements.find(key); },
      .on_rib_changed = [this] { settler_.changed(); },
      .on_converged =
          [this] {
            settler_.release_groups();
            settler_.when_published([this] {
              switches_->hold_learnt(false);
              bridging_->peers_heard();
            });
          },
  };
}

api::Backend Controller::backend() {
  return {
      .state = state_,
      .documents = documents_,
      .writer = writer_,
      .derivation = derivation_,
      .switches = *switches_,
      .speaker = speaker_,
      .when_settled = [this](Settler::Task task) { settler_.when_settled(std::move(task)); },
      .sync = [this](Duration timeout, std::function<void(bool)> done) { sync(timeout, std::move(done)); },
      .when_host_confirms =
          [this](HostId id, Settler::Task task) {
            auto wait = std::make_shared<south::Switches::Wait>();
            settler_.when_published([this, id, weak = std::weak_ptr(wait), confirmed = std::move(task)] {
              if (const auto held = weak.lock()) *held = switches_->when_confirmed(id, confirmed);
            });
            return wait;
          },
      .forget_host = [this](HostId id) { return observer_.forget_host(id); },
      .send_solicitation = [this](const api::Solicitation& asked) { return solicit(asked); },
      .forget_vtep = [this](const std::string& name) { return bridging_->forget_vtep(name); },
      .clear_duplicate_macs = [this] { bridging_->clear_duplicates(); },
      .strict_dual_stack = strict_dual_stack_,
  };
}

void Controller::publish() {
  derive::Outputs& outputs = derivation_.outputs;
  const Time now = io::Loop::now();
  for (const HostId host : publisher_.publish()) send_changes(host);
  outputs.setups.publish([this](const auto& changes) {
    for (const auto& change : changes) switches_->setup_changed(*change.key);
  });
  outputs.advertisements.publish([this](const auto& changes) {
    std::vector<bgp::RouteKey> keys;
    keys.reserve(changes.size());
    for (const auto& change : changes) keys.push_back(*change.key);
    speaker_.advertisements_changed(keys);
  });
  bridging_->publish(now);
  if (std::exchange(peering_changed_, false)) {
    const model::BgpRouter* router = state_.bgp_router.peek({});
    speaker_.configure(router != nullptr ? std::optional(*router) : std::nullopt,
                       {state_.bgp_neighbors.begin(), state_.bgp_neighbors.end()});
  }
  outputs.services.publish([&](const auto& changes) { responder_.services_changed(changes, now); });
  responder_.tick(now);
}

void Controller::send_changes(HostId host) {
  constexpr size_t sent_at_once = 100;
  const auto send = [this, host] {
    publisher_.pay(host, [&](const auto& delta) { switches_->update(host, delta.removed, delta.added); });
  };
  if (!state_.connected_hosts.contains(host)) {
    publisher_.write_off(host);
  } else if (publisher_.owed(host) <= sent_at_once) {
    send();
  } else {
    switches_->update_in_turn(host, send);
  }
}

void Controller::host_connected(HostId id, bool connected) {
  publisher_.write_off(id);
  observer_.set_connected(id, connected);
}

void Controller::tick() {
  responder_.tick(io::Loop::now());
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
  return responder_.solicit(*port, asked.target, asked.source, asked.source_mac, io::Loop::now());
}

bool Controller::for_each_entry(HostId id, const south::EntryVisitor& visit) {
  if (!observer_.is_derived(id)) return false;
  publisher_.write_off(id);
  publisher_.for_each_entry(id, visit);
  return true;
}

std::optional<model::HostSetup> Controller::setup_of(HostId id) {
  if (!observer_.is_derived(id)) return std::nullopt;
  const model::HostSetup* setup = derivation_.outputs.setups.find(id);
  return setup != nullptr ? *setup : model::HostSetup{};
}

void Controller::learn(const Uuid& network, const IpAddress& address, model::LearntAddress learnt) {
  learnt.created = std::chrono::system_clock::to_time_t(std::chrono::system_clock::now());
  observer_.set_learnt(network, address, learnt);
}

}  // namespace weft::daemon
