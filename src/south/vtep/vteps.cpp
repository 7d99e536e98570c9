// Which connections stand for which devices. The two halves of an HA pair may have the same name.
#include "south/vtep/vteps.hpp"

#include "south/ovsdb/server.hpp"
#include "south/switch/identity.hpp"
#include "south/vtep/reconciler.hpp"

namespace weft::south {
namespace vtep {
namespace {

struct Link final : OvsdbClient {
  Link(io::Loop& loop, OvsdbConnection& accepted, VtepObserver& observer, std::function<void()> on_progress)
      : connection(&accepted),
        address(accepted.remote().address),
        reconciler(loop, accepted, tables, observer, std::move(on_progress)),
        admission(loop) {}

  void take_over() override { on_lead(); }
  void on_close(const Error& /*why*/) override { on_end(); }
  void stamp() override {
    if (held || tables.globals.empty()) return;
    const auto& [row, settings] = *tables.globals.begin();
    connection->stamp(database_name, "Global", row, "other_config", ovsdb::lookup(settings, stamp_key));
  }

  std::function<void()> on_lead;
  std::function<void()> on_end;
  OvsdbConnection* connection;
  IpAddress address;
  Tables tables;
  Reconciler reconciler;
  std::map<std::string, model::Vtep> devices;
  std::vector<std::string> problems;
  io::Timer admission;
  /// Until it is admitted it counts as having no devices.
  bool held = true;
};

Result<> check_names(const Tables& tables, CertifiedNames certificate) {
  constexpr size_t longest_name = 255;
  for (const auto& [id, row] : tables.switches) {
    if (row.name.size() > longest_name) return fail("a switch's name is longer than {} bytes", longest_name);
    if (!certifies(certificate, row.name)) {
      return fail("it has a switch named {}, but its certificate is for {}", quote(row.name),
                  quote(certificate.front()));
    }
  }
  return {};
}

class Registry : public Vteps {
 public:
  Registry(io::Loop& loop, OvsdbServer& server, VtepObserver& observer) : loop_(&loop), observer_(&observer) {
    server.serve(std::string(database_name),
                 [this](OvsdbConnection& connection) { return admit(connection); });
  }

  void published(const HashSet<std::string>& devices, std::span<const model::MacKey> macs) override {
    for (Link* link : links_) link->reconciler.published(devices, macs);
  }

  void refresh() override {
    for (Link* link : links_) link->reconciler.refresh();
  }

  void when_written(std::function<void()> callback) override {
    waiting_.push_back(std::move(callback));
    release_waiting();
  }

  std::vector<std::string> busy_devices() const override {
    std::vector<std::string> names;
    for (const auto& [name, members] : members_) {
      if (std::ranges::any_of(members, [](const Link* link) { return link->reconciler.is_busy(); }))
        names.push_back(name);
    }
    return names;
  }

 private:
  using Members = std::map<std::string, std::vector<const Link*>>;

  std::unique_ptr<OvsdbClient> admit(OvsdbConnection& connection) {
    const auto place = links_.emplace(links_.end());
    auto link =
        std::make_unique<Link>(*loop_, connection, *observer_, [this, place] { follow_progress(**place); });
    *place = link.get();
    link->on_lead = [this, place] { take_over(**place); };
    link->on_end = [this, place, ended = *place] {
      links_.erase(place);
      for (const auto& [name, device] : ended->tables.devices()) {
        if (ended->held) observer_->held_device_left(name);
      }
      regroup();
      release_waiting();
    };
    connection.monitor(database_name, Tables::columns(), [this, place](const json::value& updates) {
      return follow_database(**place, updates);
    });
    return link;
  }

  Result<> follow_database(Link& link, const json::value& updates) {
    const Result<Touched> touched = link.tables.apply(updates);
    if (!touched) return std::unexpected(touched.error());
    if (Result<> named = check_names(link.tables, link.connection->peer_names()); !named) return named;
    link.reconciler.database_changed(*touched);
    if (link.held) {
      if (touched->layout) take_over(link);
      return {};
    }
    const bool changed =
        touched->layout && std::exchange(link.devices, link.tables.devices()) != link.devices;
    if (changed) {
      // A new port may want bindings.
      link.reconciler.refresh();
      regroup();
    }

    for (const auto& [name, device] : link.devices) {
      const auto members = members_.find(name);
      if (members == members_.end()) continue;
      if (changed || touched->logical_switches || touched->physical_switches) {
        report_all_macs(name, members->second);
        continue;
      }
      for (const auto& [row, mac] : touched->local) {
        if (const auto network = link.tables.network_of(row))
          observer_->mac_changed(name, {*network, mac}, merged_mac(name, members->second, *network, mac));
      }
    }
    return {};
  }

  bool seek_admission(Link& link) {
    const auto devices = link.tables.devices();
    const Programming found = link.tables.programming();
    link.held = devices.empty();
    for (const auto& [name, device] : devices) link.held |= !observer_->admits(name, found);
    if (link.held) {
      link.admission.after(std::chrono::seconds(1), [this, &link] { take_over(link); });
      return false;
    }
    link.admission.cancel();
    link.devices = devices;
    return true;
  }

  void take_over(Link& link) {
    if (link.held && !seek_admission(link)) return;
    link.stamp();
    regroup();
    for (const auto& [name, device] : link.devices) {
      if (const auto members = members_.find(name); members != members_.end())
        report_all_macs(name, members->second);
    }
    link.reconciler.refresh();
  }

  void follow_progress(Link& link) {
    if (std::exchange(link.problems, link.reconciler.problems()) != link.problems) regroup();
    release_waiting();
  }

  /// The first connection with a name has it. Later ones must be its HA partners, or they are left alone.
  void regroup() {
    const Members before = std::exchange(members_, {});
    std::map<std::string, model::VtepLink> reports;
    for (Link* link : links_) {
      std::vector<std::string> names;
      if (const std::string* taken = taken_name(*link)) {
        reports[*taken].problems.push_back(
            fmt::format("the device at {} has its name too, and is ignored; a pair needs one ha_id and one "
                        "tunnel address",
                        link->address));
      } else {
        for (const auto& [name, device] : link->devices) {
          names.push_back(name);
          members_[name].push_back(link);
          reports[name].addresses.push_back(link->address);
          std::ranges::copy(link->problems, std::back_inserter(reports[name].problems));
        }
      }
      link->reconciler.set_devices(std::move(names));
    }
    for (const auto& [name, members] : before) {
      if (!members_.contains(name)) observer_->vtep_lost(name);
    }
    for (const auto& [name, members] : members_) {
      observer_->vtep_seen(name, merged_device(name, members), reports[name]);
      if (!before.contains(name) || before.at(name) != members) report_all_macs(name, members);
    }
  }

  const std::string* taken_name(const Link& link) const {
    for (const auto& [name, device] : link.devices) {
      const auto members = members_.find(name);
      if (members == members_.end()) continue;
      const model::Vtep& first = members->second.front()->devices.at(name);
      if (device.ha_id.empty() || device.ha_id != first.ha_id || device.tep != first.tep) return &name;
    }
    return nullptr;
  }

  static model::Vtep merged_device(const std::string& name, const std::vector<const Link*>& members) {
    model::Vtep merged = members.front()->devices.at(name);
    std::set<std::string> ports;
    for (const Link* link : members)
      ports.insert(link->devices.at(name).ports.begin(), link->devices.at(name).ports.end());
    merged.ports.assign(ports.begin(), ports.end());
    return merged;
  }

  static std::optional<model::VtepMac> merged_mac(const std::string& name,
                                                  const std::vector<const Link*>& members,
                                                  const Uuid& network, Mac mac) {
    for (const Link* link : members) {
      const Uuid* row = link->tables.row_of(network);
      if (row == nullptr) continue;
      if (const auto seen = link->tables.seen_by(name, {*row, mac})) return seen;
    }
    return std::nullopt;
  }

  void report_all_macs(const std::string& name, const std::vector<const Link*>& members) {
    VtepMacs all;
    for (const Link* link : members) {
      for (const auto& [key, rows] : link->tables.local_macs.all()) {
        const auto network = link->tables.network_of(key.logical_switch);
        const auto seen = link->tables.seen_by(name, key);
        if (network && seen) all.try_emplace({*network, key.mac}, *seen);
      }
    }
    observer_->macs_replaced(name, all);
  }

  void release_waiting() {
    if (waiting_.empty() ||
        std::ranges::any_of(links_, [](const Link* link) { return link->reconciler.is_busy(); }))
      return;
    for (const auto& callback : std::exchange(waiting_, {})) callback();
  }

  io::Loop* loop_;
  VtepObserver* observer_;
  /// Oldest first. The server owns them.
  std::list<Link*> links_;
  Members members_;
  std::vector<std::function<void()>> waiting_;
};

}  // namespace
}  // namespace vtep

std::unique_ptr<Vteps> Vteps::open(io::Loop& loop, OvsdbServer& server, VtepObserver& observer) {
  return std::make_unique<vtep::Registry>(loop, server, observer);
}

}  // namespace weft::south
