// A real ovsdb-server and ovs-vswitchd, on the dummy datapath and loopback, and a Switches that manages them.
#pragma once

#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>

#include "south/ovsdb/server.hpp"
#include "south/switch/switches.hpp"
#include "support/ovs_tools.hpp"

namespace weft::south {

class Daemon {
 public:
  explicit Daemon(const std::string& script) : pid_(fork()) {
    if (pid_ != 0) return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    close_range(3, ~0U, 0);
    execl("/bin/sh", "sh", "-c", script.c_str(), nullptr);
    _exit(127);
  }
  ~Daemon() {
    signal(SIGKILL);
    waitpid(pid_, nullptr, 0);
  }
  Daemon(const Daemon&) = delete;
  Daemon& operator=(const Daemon&) = delete;

  void signal(int number) const { kill(pid_, number); }

 private:
  pid_t pid_;
};

class RealSwitch : public testing::Test, public SwitchObserver {
 protected:
  RealSwitch() {
    run("ovsdb-tool create " + folder.path() + "/conf.db");
    start_database();
    vsctl(
        "--no-wait init -- set Open_vSwitch . other_config:local_ip=192.0.2.1 external_ids:system-id=one "
        "external_ids:hostname=node.example.org");
    start_vswitchd();
    options.ovsdb.address = options.openflow.address = IpAddress::parse("127.0.0.1").value();
  }

  std::string environment() const {
    return fmt::format(
        "export PATH=$PATH:/usr/sbin OVS_RUNDIR={0} OVS_LOGDIR={0} OVS_DBDIR={0} OVS_SYSCONFDIR={0}; ",
        folder.path());
  }
  std::string run(const std::string& command) const { return testing_ovs::shell(environment() + command); }
  std::string vsctl(const std::string& arguments) const {
    return run("ovs-vsctl --retry -t 60 " + arguments);
  }
  std::string ofctl(const std::string& arguments) const {
    return run("ovs-ofctl -t 60 -O OpenFlow15 " + arguments);
  }
  std::string flows() const {
    return ofctl("--no-stats --rsort dump-flows br-int | sed 's/^ *cookie=[^ ]*//; s/^ *//'");
  }

  void start_database() {
    database.emplace(environment() +
                     "exec ovsdb-server -vconsole:off --remote=punix:$OVS_RUNDIR/db.sock "
                     "--remote=db:Open_vSwitch,Open_vSwitch,manager_options");
  }
  void start_vswitchd() {
    vswitchd.emplace(environment() +
                     "exec ovs-vswitchd -vconsole:off --log-file --pidfile --enable-dummy=override "
                     "--disable-system --disable-system-route");
  }

  /// A later start listens on the same ports.
  void start_weft() {
    switches = Switches::open(loop, options, *this).value();
    options.ovsdb = switches->ovsdb_server().local();
    options.openflow = switches->openflow_endpoint();
  }
  void point_at_weft() const {
    vsctl(fmt::format(
        "--no-wait -- --id=@m create Manager target='\"tcp:{}\"' max_backoff=1000 -- set Open_vSwitch . "
        "manager_options=@m",
        options.ovsdb));
  }
  void join() {
    start_weft();
    point_at_weft();
    until([&] { return connected; });
    sync();
  }
  void restart_weft() {
    switches.reset();
    connected = false;
    start_weft();
  }

  void until(const std::function<bool()>& condition) {
    const Time deadline = io::Loop::now() + std::chrono::seconds(60);
    io::Timer timer(loop);
    while (!condition()) {
      if (io::Loop::now() > deadline) throw std::runtime_error("timed out");
      timer.after(std::chrono::milliseconds(5), [&] { loop.stop(); });
      loop.run();
    }
  }
  void sync() {
    bool done = false;
    const auto wait = switches->when_confirmed([&] { done = true; });
    until([&] { return done; });
  }
  void sync_host() {
    bool done = false;
    const auto wait = switches->when_confirmed(id, [&] { done = true; });
    until([&] { return done; });
  }
  SwitchStatus status() const { return switches->status().at(0); }

  void change(const std::vector<of::Entry>& removed, const std::vector<of::Entry>& added) {
    std::vector<const of::Entry*> going;
    std::vector<const of::Entry*> coming;
    for (const of::Entry& entry : removed) {
      std::erase(wanted, entry);
      going.push_back(&entry);
    }
    for (const of::Entry& entry : added) {
      wanted.push_back(entry);
      coming.push_back(&entry);
    }
    switches->update(id, going, coming);
  }

  void host_seen(HostId host_id, const model::Host& seen) override {
    id = host_id;
    host = seen;
  }
  void host_connected(HostId /*id*/, bool is_connected) override { connected = is_connected; }
  void plugs_replaced(HostId /*id*/, const Plugs& all) override {
    for (const auto& [port, ofport] : plugs) unplugs += all.contains(port) ? 0 : 1;
    plugs = all;
  }
  void plug_changed(HostId /*id*/, const Uuid& port, std::optional<OfPort> ofport) override {
    if (ofport) {
      plugs[port] = *ofport;
    } else {
      unplugs += plugs.erase(port);
    }
  }
  void bfd_changed(HostId /*id*/, Ipv4 /*peer*/, std::optional<bool> /*up*/) override { ++bfd_reports; }
  void packet_in(HostId /*id*/, const of::PacketIn& packet) override { packets.push_back(packet); }
  void repaired(HostId /*id*/, const Drift& drift) override { repairs.push_back(drift); }
  bool for_each_entry(HostId /*id*/, const EntryVisitor& visit) override {
    ++times_asked;
    if (derived) std::ranges::for_each(wanted, visit);
    return derived;
  }
  std::optional<model::HostSetup> setup_of(HostId /*id*/) override {
    return derived ? std::optional(model::HostSetup{host.tep, bfd_peers}) : std::nullopt;
  }

  testing_ovs::ScratchFolder folder;
  std::optional<Daemon> database;
  std::optional<Daemon> vswitchd;
  io::Loop loop;
  SwitchOptions options;
  std::unique_ptr<Switches> switches;

  bool derived = true;
  std::vector<of::Entry> wanted;
  std::vector<Ipv4> bfd_peers;

  HostId id;
  model::Host host;
  bool connected = false;
  Plugs plugs;
  size_t unplugs = 0;
  size_t bfd_reports = 0;
  size_t times_asked = 0;
  std::vector<of::PacketIn> packets;
  std::vector<Drift> repairs;
};

}  // namespace weft::south
