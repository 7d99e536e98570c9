// Joins state, derivation and the network: observations go in, and what is published goes out.
#pragma once

#include <set>

#include "daemon/bridging.hpp"
#include "daemon/event_log.hpp"
#include "daemon/hold.hpp"
#include "daemon/inspector.hpp"
#include "daemon/observer.hpp"
#include "daemon/peering.hpp"
#include "daemon/settings.hpp"
#include "daemon/stopwatch.hpp"
#include "metadata/service.hpp"
#include "net/publisher.hpp"
#include "respond/responder.hpp"
#include "views/backend.hpp"

namespace weft::daemon {

class Controller : south::SwitchObserver, respond::Effects {
 public:
  /// Loads the store and starts listening. Throws std::runtime_error if it cannot.
  Controller(io::Loop& loop, const Settings& settings, store::Store& store);

  views::Backend backend();

 private:
  struct Sync {
    explicit Sync(io::Loop& loop) : deadline(loop) {}
    io::Timer deadline;
    south::Switches::Wait confirmation;
  };

  void take_over();
  void on_membership();
  south::Leadership leadership() const;
  /// Stores and applies records outside any write of intent.
  void commit_alone(std::function<std::vector<model::Record>()> make, const store::Store::OnCommit& done);
  void update_store_format();
  void retry_store();
  void release(const store::Store::OnCommit& done);
  void restore(std::vector<model::Record> records, const store::Store::OnCommit& done);
  std::vector<std::pair<std::string, std::string>> faults() const;
  void on_converged();
  void publish();
  void send_changes(std::span<const HostId> hosts);
  void send_backlog(HostId host);
  void tick();
  void sync(Duration timeout, std::function<void(bool)> done);
  Result<> solicit(const views::Solicitation& asked);

  const model::Host* known_host(HostId id) const override { return state_.hosts.peek(id); }
  bool admits(HostId id, const model::Host& host, const south::Programming& found) override {
    return hold_.admits(id, host, found);
  }
  void held_host_left(HostId id) override { hold_.host_left(id); }
  void host_silent(HostId id, bool silent) override { observer_.set_silent(id, silent); }
  void host_seen(HostId id, const model::Host& host) override { observer_.see_host(id, host); }
  void host_connected(HostId id, bool connected) override;
  void plugs_replaced(HostId id, const south::Plugs& all) override { observer_.replace_plugs(id, all); }
  void plug_changed(HostId id, const Uuid& port, std::optional<OfPort> ofport) override {
    observer_.set_plug(id, port, ofport);
  }
  void bfd_changed(HostId id, Ipv4 peer, std::optional<bool> up) override;
  void packet_in(HostId id, const of::PacketIn& packet) override;
  void repaired(HostId id, const south::Drift& drift) override {
    activity_.note_repair("host", id.to_string(), label(id), drift);
  }
  void meter_dropped(uint32_t meter, uint64_t packets) override {
    activity_.note_meter_drops(meter, packets);
  }
  bool for_each_entry(HostId id, const south::EntryVisitor& visit) override;
  std::optional<model::HostSetup> setup_of(HostId id) override;

  void packet_out(HostId id, ByteView packet, const of::Actions& actions) override {
    responded_ = true;
    switches_->packet_out(id, packet, actions);
  }
  void learn(const Uuid& network, const IpAddress& address, model::LearntAddress learnt) override;
  void forget(const Uuid& network, const IpAddress& address) override {
    observer_.set_learnt(network, address, std::nullopt);
  }

  io::Loop* loop_;
  views::Activity activity_;
  TimedStore store_;
  model::State state_;
  model::Documents documents_;
  net::Derivation derivation_;
  net::Publisher publisher_;
  Journal journal_;
  Settler settler_;
  Role role_;
  Hold hold_;
  Observer observer_;
  store::Writer writer_;
  /// From taking the lead until the store has moved on, so it goes on answering while etcd is down.
  std::optional<respond::Responder> responder_;
  /// It has sent a packet or learnt an address since the latest punt.
  bool responded_ = false;
  metadata::Service metadata_;
  Peering peering_;
  std::unique_ptr<south::Switches> switches_;
  std::unique_ptr<Bridging> bridging_;
  Inspector inspector_;
  EventLog event_log_;
  io::Timer ticker_;
  io::Timer store_retry_;
  std::set<std::shared_ptr<Sync>> syncs_;
};

}  // namespace weft::daemon
