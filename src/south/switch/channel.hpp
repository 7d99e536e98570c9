// One OpenFlow connection. It reconciles the switch's tables, then streams changes and keeps no copy of them.
#pragma once

#include <deque>

#include "io/stream.hpp"
#include "south/ovsdb/keepalive.hpp"
#include "south/switch/context.hpp"
#include "south/switch/controller_role.hpp"
#include "south/switch/difference.hpp"
#include "south/switch/flow_monitor.hpp"

namespace weft::south {

class Channel {
 public:
  Channel(SwitchContext& context, std::unique_ptr<io::Stream> stream);

  std::optional<HostId> id() const { return id_; }
  Endpoint remote() const { return stream_->remote(); }

  /// Until this call the switch is sent nothing but keepalives, and its packets are ignored.
  void activate();
  bool is_active() const { return phase_ > Phase::unannounced; }
  void update(Switches::Entries removed, Switches::Entries added, Serial serial);
  /// Runs `task` when the pacer has room. The update `serial` is unanswered until then.
  void in_turn(std::function<void()> task, Serial serial);
  /// Holds `token` until has_answered(serial), or until the switch is no longer ours to write to.
  void keep_until_answered(Serial serial, std::shared_ptr<void> token);
  void refresh();
  /// Tells the observer if the switch says nothing for this long.
  void probe(Duration timeout);
  void packet_out(ByteView packet, const of::Actions& actions);
  void close(Error why);

  /// The switch is reconciled, and has confirmed or refused each update up to this one.
  bool has_answered(Serial serial) const;
  /// Each with the name of the error.
  const std::map<of::EntryKey, std::string>& refused() const { return refused_; }
  size_t flow_count() const { return static_cast<size_t>(std::max<int64_t>(flows_, 0)); }

 private:
  enum class Phase : uint8_t {
    handshake,
    unannounced,
    /// This member may not write, or has yet to get the master role.
    standby,
    /// The tables are wrong, and we back off.
    backing_off,
    /// Waits for the answers to all that was sent.
    draining,
    reading,
    /// Waits for the observer.
    deriving,
    streaming,
  };

  size_t receive(ByteView input);
  Result<> handle(const of::Message& message);
  Result<> on_handshake(const of::Message& message);
  Result<> on_error(const of::Message& message);
  Result<> on_dump(ByteView body);
  Result<> on_barrier();
  Result<> on_role(const of::Message& message);

  void end_probe();
  void stand_by();
  void compare_soon();
  void read_tables();
  void send_difference();
  void send_changes(of::Pieces messages, Serial serial);
  void on_reconciled();
  void note_progress();
  void repair_soon();
  void audit();
  void report(const std::string& cause, std::string message);
  void send(of::Type type, uint32_t xid, ByteView body = {});
  void send_encoded(const auto& encode);
  void request(of::Dump dump);

  SwitchContext& context_;
  std::unique_ptr<io::Stream> stream_;
  Keepalive keepalive_;
  ControllerRole controller_role_;
  FlowMonitor monitor_;
  io::Timer retry_{context_.loop};
  io::Timer comparing_{context_.loop};
  io::Timer audit_{context_.loop};
  io::Timer closing_{context_.loop};
  io::Timer probing_{context_.loop};
  enum class Probe : uint8_t { none, sent, unanswered } probe_ = Probe::none;
  bool closed_ = false;
  Phase phase_ = Phase::handshake;
  std::optional<HostId> id_;
  uint32_t last_xid_ = 0;

  Installed installed_;
  ExpectedDrift expected_drift_;
  Deferred deferred_;
  /// Someone else has changed the tables since they were last read.
  bool changed_by_others_ = false;
  /// What the reconciliation in flight repairs.
  Drift drift_;
  /// How many changes it sends, if Weft did not know what the switch held.
  std::optional<size_t> catching_up_;
  std::deque<std::pair<Serial, std::shared_ptr<void>>> tokens_;
  /// One for each barrier in flight. A reconciliation's is 0.
  std::deque<Serial> unanswered_;
  /// One for each task that waits for its turn. The tasks hold it weakly, and so end with the channel.
  std::shared_ptr<std::deque<Serial>> waiting_ = std::make_shared<std::deque<Serial>>();
  size_t bytes_sent_ = 0;
  int64_t flows_ = 0;
  int64_t flows_at_audit_ = 0;
  unsigned audits_ = 0;

  /// One bad entry fails a whole bundle, so after an error we reconcile without one: that installs all the
  /// good entries and finds all the bad ones.
  bool one_by_one_ = false;
  bool bundle_failed_ = false;
  unsigned failures_ = 0;
  std::map<of::EntryKey, std::string> refused_;
  /// Becomes `refused_` when the reconciliation in flight ends.
  std::map<of::EntryKey, std::string> refusing_;
  std::string last_cause_;
};

}  // namespace weft::south
