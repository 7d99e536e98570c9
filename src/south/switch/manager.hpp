// One connection to a hypervisor's Open_vSwitch database: reports what is there and sets up what is missing.
#pragma once

#include "south/ovsdb/server.hpp"
#include "south/switch/context.hpp"
#include "south/switch/inventory.hpp"

namespace weft::south {

class Manager final : public OvsdbClient {
 public:
  Manager(SwitchContext& context, OvsdbConnection& connection);

  std::optional<HostId> id() const { return id_; }
  Endpoint remote() const { return connection_.remote(); }
  void plan_soon();
  /// Gives way to a newer connection from the same host.
  void supersede();
  void on_close(const Error& why) override;
  void take_over() override;
  void stamp() override;
  /// The observer has not admitted the host, so nothing is reported and nothing is written.
  bool is_held() const { return held_; }

  /// There is nothing to write, and ovs-vswitchd has acted on what was written or is taken to be down.
  bool is_settled() const;
  std::vector<std::string> problems() const;

 private:
  std::string label() const;
  void monitor(const Result<boost::json::value>& schema);
  Result<> on_update(const boost::json::value& table_updates);
  Result<> adopt(const vswitch::Bridge& bridge, HostId id);
  void seek_admission();
  void report_all();
  /// Fails for a host that claims what it may not.
  Result<model::Host> describe(const vswitch::Bridge& bridge, HostId id) const;
  void report_host(model::Host host);
  void report_changes(const vswitch::Attachments::Events& events);
  void release_host();
  void plan();
  void on_transacted(const Result<>& result, const Drift& drift);
  bool awaits_vswitchd() const;
  void note_progress();

  SwitchContext& context_;
  OvsdbConnection& connection_;
  io::Timer planning_{context_.loop};
  io::Timer vswitchd_timer_{context_.loop};
  io::Timer admission_{context_.loop};
  io::Timer bfd_timer_{context_.loop};
  vswitch::Database database_;

  std::optional<HostId> id_;
  Uuid bridge_;
  /// The name and id of the bridge that was adopted last.
  std::string former_name_;
  std::optional<HostId> former_id_;
  std::optional<model::Host> host_;
  vswitch::Attachments attachments_;

  /// The settings that the database met when it last needed no change.
  HashSet<uint64_t> met_;

  bool held_ = false;
  bool limits_zones_ = false;
  bool has_rows_ = false;
  bool plan_due_ = true;
  bool plan_scheduled_ = false;
  bool transacting_ = false;
  /// Since the last plan that had nothing to do.
  unsigned transactions_ = 0;
  int64_t awaited_cfg_ = 0;
  enum class Wait : uint8_t { unneeded, running, timed_out } waiting_ = Wait::unneeded;
  std::vector<std::string> problems_;
  std::string failure_;
};

}  // namespace weft::south
