#include "daemon/controller.hpp"

#include "daemon/exposure.hpp"
#include "daemon/nova_settings.hpp"
#include "daemon/storage.hpp"
#include "model/snapshot.hpp"
#include "south/ovsdb/server.hpp"

namespace weft::daemon {

Controller::Controller(io::Loop& loop, const Settings& settings, store::Store& store)
    : loop_(&loop),
      store_(store, activity_),
      derivation_(state_, settings.derive),
      publisher_(derivation_.outputs),
      journal_(loop, store_, [this] { settler_.changed(); }),
      settler_(loop, state_, journal_, [this] { publish(); }),
      role_({state_, documents_, store, journal_, settler_}),
      hold_(loop, state_, [this] { settler_.changed(); }),
      observer_(state_, journal_, settler_, role_),
      writer_(state_, documents_, store_,
              {.conflicts =
                   [this] {
                     // The trial moves the tables, even if the write is refused.
                     settler_.changed();
                     return derivation_.conflicts();
                   },
               .on_applied = [this] { settler_.changed(); },
               .may_write = [this] { return role_.term().has_value(); },
               .revision = [this] { return hold_.next_revision(); }}),
      metadata_(loop, {state_, derivation_, *this}, documents_, or_throw(load_nova_settings(settings))),
      peering_(loop, state_, derivation_.outputs, settler_,
               {settings.bgp, role_.cluster() != nullptr, [this] { on_converged(); }}),
      switches_(or_throw(
          south::Switches::open(loop,
                                {.ovsdb = settings.ovsdb,
                                 .openflow = settings.openflow,
                                 .bfd_interval = settings.bfd_interval,
                                 .connection_limit = settings.connection_limit,
                                 .route_tables = std::bitset<256>().set(net::table::fib).set(net::table::mac),
                                 .tls = load_switch_tls(settings),
                                 .leadership = leadership()},
                                *this))),
      bridging_(Bridging::open(loop, derivation_, journal_, settler_, role_, hold_, switches_->ovsdb_server(),
                               activity_)),
      inspector_(loop, state_, *switches_, bridging_->vteps()),
      event_log_(loop, derivation_),
      ticker_(loop),
      store_retry_(loop) {
  state_.history.watch([this](const std::string&) { switches_->ovsdb_server().restamp(); });
  switches_->hold_learnt(true);
  role_.start(member_of(settings), {.on_lead = [this] { take_over(); },
                                    .on_replaced = [this] { responder_.reset(); },
                                    .on_membership = [this] { on_membership(); }});
  tick();
  retry_store();
}

south::Leadership Controller::leadership() const {
  south::Leadership leadership = role_.leadership();
  leadership.stamp = [this] { return hold_.stamp(); };
  return leadership;
}

void Controller::take_over() {
  ++activity_.leaderships;
  hold_.start_run();
  observer_.take_over();
  bridging_->take_over();
  responder_.emplace(state_, derivation_, static_cast<respond::Effects&>(*this));
  switches_->take_over();
  update_store_format();
}

void Controller::commit_alone(std::function<std::vector<model::Record>()> make,
                              const store::Store::OnCommit& done) {
  writer_.alone([this, records_of = std::move(make), done](const Result<>& turn, const auto& release_writer) {
    if (!turn) {
      done(turn);
      return release_writer();
    }
    std::vector<model::Record> records = records_of();
    std::vector<model::Record> history;
    std::ranges::copy_if(records, std::back_inserter(history),
                         [](const model::Record& record) { return record.kind == model::Kind::history; });
    store_.commit(std::move(records), [this, history, done, release_writer](const Result<>& stored) {
      for (const model::Record& record : history) {
        if (stored) or_throw(model::apply(state_, record));
      }
      done(stored);
      release_writer();
    });
  });
}

/// Format 1 had neither a history nor checksums.
void Controller::update_store_format() {
  if (!store_.has_old_records() && (documents_.empty() || state_.history.size() > 0)) return;
  const auto records = [this] {
    auto all =
        store_.has_old_records() ? model::all_records(state_, documents_) : std::vector<model::Record>();
    all.push_back(hold_.next_revision());
    return all;
  };
  commit_alone(records, [](const Result<>& stored) {
    if (stored) log::info("the store now has format 2");
  });
}

/// A failure is reported until a write succeeds, so one is tried from time to time.
void Controller::retry_store() {
  store_retry_.after(std::chrono::seconds(2), [this] { retry_store(); });
  if (!store_.is_failing() || !role_.term()) return;
  commit_alone([this] { return std::vector{hold_.next_revision()}; }, [](const Result<>& /*stored*/) {});
}

void Controller::release(const store::Store::OnCommit& done) {
  commit_alone([this] { return hold_.release(); },
               [this, done, was_holding = !hold_.held().empty()](const Result<>& stored) {
                 if (stored && was_holding) switches_->take_over();
                 settler_.changed();
                 done(stored);
               });
}

void Controller::restore(std::vector<model::Record> records, const store::Store::OnCommit& done) {
  std::erase_if(records, [](const model::Record& record) { return record.kind == model::Kind::history; });
  std::ranges::move(hold_.release(), std::back_inserter(records));
  role_.restore(std::move(records), done);
}

std::vector<std::pair<std::string, std::string>> Controller::faults() const {
  std::vector<std::pair<std::string, std::string>> all;
  if (const std::string problem = store_.problem(); !problem.empty())
    all.emplace_back("store", "nothing can be stored: " + problem);
  if (state_.bgp_neighbors.size() > 0 && hold_.covers_peers())
    all.emplace_back("bgp", "no route is changed or withdrawn while the store does not match the switches");
  if (journal_.lacks_advertised_allocation())
    all.emplace_back("bgp", "no route is changed or withdrawn until a new label or RD has been stored");
  for (const auto& [unit, what] : state_.engine.failures())
    all.emplace_back("weftd", "a rule failed, so one object has no effect; please report this: " + what);
  return all;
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
  state_.awaiting_peers.erase({});
  settler_.changed();
  settler_.release_groups();
  settler_.when_published([this] {
    switches_->hold_learnt(false);
    bridging_->peers_heard();
  });
}

views::Backend Controller::backend() {
  return {
      .state = state_,
      .documents = documents_,
      .writer = writer_,
      .derivation = derivation_,
      .switches = *switches_,
      .speaker = peering_.speaker(),
      .when_settled = std::bind_front(&Settler::when_settled, &settler_),
      .when_published = std::bind_front(&Settler::when_published, &settler_),
      .post = [this](Settler::Task task) { loop_->post(std::move(task)); },
      .sync = std::bind_front(&Controller::sync, this),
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
      .send_solicitation = [this](const views::Solicitation& asked) { return solicit(asked); },
      .forget_vtep = [this](const std::string& name) { return bridging_->forget_vtep(name); },
      .clear_duplicate_macs = [this] { bridging_->clear_duplicates(); },
      .cluster = role_.cluster(),
      .is_complete = [this] { return role_.is_complete(); },
      .all_records = [this] { return model::all_records(state_, documents_); },
      .restore = std::bind_front(&Controller::restore, this),
      .held = [this] { return hold_.held(); },
      .release = [this](const store::Store::OnCommit& done) { release(done); },
      .faults = [this] { return faults(); },
      .compare = std::bind_front(&Inspector::compare, &inspector_),
      .activity = &activity_,
  };
}

void Controller::publish() {
  const Time now = io::Loop::now();
  send_changes(publisher_.publish());
  derivation_.outputs.setups.publish([this](const auto& changes) {
    for (const auto& change : changes) switches_->setup_changed(*change.key);
  });
  if (role_.is_complete()) {
    const bool frozen = hold_.covers_peers() || journal_.lacks_advertised_allocation();
    peering_.speaker().withhold_end_of_rib(frozen || hold_.awaits_hosts());
    peering_.publish(frozen);
  }
  derivation_.outputs.services.publish([&](const auto& changes) {
    if (responder_) responder_->services_changed(changes, now);
  });
  bridging_->publish(now);
  if (responder_) responder_->tick(now);
}

void Controller::bfd_changed(HostId id, Ipv4 peer, std::optional<bool> up) {
  observer_.set_bfd(id, peer, up);
  if (up != false) return;
  // Between two hosts alone, only their control connections can tell which of them has failed.
  for (const HostId host : derivation_.hosts.tep_claims.all(peer)) switches_->probe(host);
}

void Controller::send_changes(std::span<const HostId> hosts) {
  constexpr size_t sent_at_once = 100;
  if (hosts.empty()) return;
  const auto stopwatch = std::make_shared<Stopwatch>(activity_.convergence, settler_.oldest_change());
  for (const HostId host : hosts) {
    if (!state_.connected_hosts.contains(host)) {
      publisher_.drop_backlog(host);
    } else if (publisher_.backlog_size(host) <= sent_at_once) {
      send_backlog(host);
    } else {
      switches_->update_in_turn(host, [this, host] { send_backlog(host); });
    }
    switches_->keep_until_confirmed(host, stopwatch);
  }
  if (stopwatch.use_count() == 1) stopwatch->cancel();
}

void Controller::send_backlog(HostId host) {
  publisher_.send_backlog(host,
                          [&](const auto& delta) { switches_->update(host, delta.removed, delta.added); });
}

void Controller::packet_in(HostId id, const of::PacketIn& packet) {
  responded_ = false;
  if (responder_ && packet.field(net::reg::punt_reason) == std::to_underlying(net::Punt::metadata)) {
    metadata_.packet_in(id, packet, io::Loop::now());
  } else if (responder_) {
    responder_->packet_in(id, packet, io::Loop::now());
  }
  activity_.note_punt(packet.field(net::reg::punt_reason), responded_);
}

void Controller::host_connected(HostId id, bool connected) {
  publisher_.drop_backlog(id);
  observer_.set_connected(id, connected);
}

void Controller::tick() {
  if (responder_) responder_->tick(io::Loop::now());
  metadata_.tick(io::Loop::now());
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
  settler_.when_published([this, await_switches] { bridging_->vteps().when_written(await_switches); });
}

Result<> Controller::solicit(const views::Solicitation& asked) {
  std::optional<Uuid> port;
  if (const auto id = Uuid::parse(asked.interface)) port = *id;
  // NetVirt's callers name a provider interface, and give the MAC of the gateway port that asks.
  for (const auto& [router, ports] : derivation_.routing.gateway_ports) {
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
  // The switch's channel must hear of the backlog, or it would take that for drift.
  send_backlog(id);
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
