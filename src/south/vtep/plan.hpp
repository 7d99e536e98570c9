// The operations that turn what a hardware_vtep database holds into what is wanted.
#pragma once

#include <set>

#include "south/drift.hpp"
#include "south/vtep/tables.hpp"

namespace weft::south::vtep {

/// What the devices of one database want of one network.
struct DesiredNetwork {
  Vni vni;
  /// Each with the name of its device.
  std::set<std::pair<std::string, model::VlanBinding>> bindings;
  std::set<Ipv4> flood;
  std::set<Ipv4> own;
};

/// By network.
using DesiredNetworks = std::map<Uuid, DesiredNetwork>;

/// One transaction.
class Plan {
 public:
  /// As VtepObserver::is_spared().
  using Spared = std::function<bool(const Uuid& network, std::optional<Mac> mac, Ipv4 tep)>;

  Plan(const Tables& tables, const DesiredNetworks& desired, Spared spared)
      : tables_(&tables), desired_(&desired), spared_(std::move(spared)) {}

  /// Logical switches, VLAN bindings and flood lists. Returns what cannot be done without changing others'
  /// rows.
  std::vector<std::string> lay_out();
  /// One remote MAC, which is at `tep` or nowhere.
  void place(const model::MacKey& key, std::optional<Ipv4> tep);
  /// A logical switch that is bound nowhere, with all its MACs.
  void remove_logical_switch(const Uuid& row);

  size_t size() const { return operations_.size(); }
  /// What lay_out() and place() have found to differ.
  const Drift& differences() const { return differences_; }
  boost::json::array take() { return std::move(operations_); }

 private:
  /// A logical switch: its row if it has one, and how this transaction refers to it.
  struct Logical {
    Uuid network;
    std::optional<Uuid> row;
    boost::json::value reference;
  };

  using Fault = Drift::Fault;

  void note(Fault fault, const Uuid& network, const auto& describe) {
    differences_.note(Drift::Part::row, fault,
                      [&] { return fmt::format("{} of network {}", describe(), network); });
  }
  std::optional<Logical> keep_logical_switch(const Uuid& network, const DesiredNetwork& want);
  void bind_port(const std::string& device, const Uuid& id, const PortRow& port,
                 const std::map<int64_t, const Logical*>& wanted);
  void bind_ports(const std::map<Uuid, Logical>& kept);
  void keep_flood(const Uuid& network, const Logical& logical, std::span<const Uuid> rows);
  void erase(std::string_view table, std::string_view column, const Uuid& id);
  boost::json::value locator(Ipv4 tep);

  const Tables* tables_;
  const DesiredNetworks* desired_;
  Spared spared_;
  boost::json::array operations_;
  std::map<Ipv4, boost::json::value> new_locators_;
  std::vector<std::string> problems_;
  Drift differences_;
};

}  // namespace weft::south::vtep
