// All hardware gateways: reads what they have learnt, and keeps their databases equal to what is wanted.
#pragma once

#include "base/hash.hpp"
#include "io/loop.hpp"
#include "model/vtep.hpp"
#include "south/drift.hpp"
#include "south/programming.hpp"

namespace weft::south {

class OvsdbServer;

/// Their serials are not set.
using VtepMacs = HashMap<model::MacKey, model::VtepMac>;

/// Called from the loop, never from inside a call to Vteps.
class VtepObserver {
 public:
  virtual ~VtepObserver() = default;

  /// A database is held until each of its devices is admitted: nothing of it is reported, nothing in it is
  /// changed, and the question is repeated.
  virtual bool admits(const std::string& /*name*/, const Programming& /*found*/) { return true; }
  virtual void held_device_left(const std::string& /*name*/) {}
  /// Comes first for a device, and may be repeated.
  virtual void vtep_seen(const std::string& name, const model::Vtep& vtep, const model::VtepLink& link) = 0;
  /// Its last connection has ended. It goes on forwarding, so its MACs stay.
  virtual void vtep_lost(const std::string& name) = 0;
  virtual void macs_replaced(const std::string& name, const VtepMacs& all) = 0;
  virtual void mac_changed(const std::string& name, const model::MacKey& key,
                           std::optional<model::VtepMac> seen) = 0;
  /// Someone else had changed Weft's rows, and that is undone.
  virtual void vtep_repaired(const std::string& name, const Drift& drift) = 0;

  /// Nothing while what was seen of the device is not derived yet. Vteps::published() then asks again.
  virtual std::optional<std::vector<model::LogicalSwitch>> logical_switches(const std::string& name) = 0;
  virtual std::optional<Ipv4> location_of(const model::MacKey& key) = 0;
  virtual void for_each_mac(const std::function<void(const model::MacKey&)>& visit) = 0;
  /// Whether an unwanted remote MAC, or without one an entry of the flood list, must stay because BGP has yet
  /// to say whether it is still true.
  virtual bool is_spared(const Uuid& network, std::optional<Mac> mac, Ipv4 tep) = 0;
};

class Vteps {
 public:
  /// No callback of `server` may run once the result is destroyed.
  static std::unique_ptr<Vteps> open(io::Loop& loop, OvsdbServer& server, VtepObserver& observer);
  virtual ~Vteps() = default;

  /// The observer has new answers for these devices and MACs. Call it even when there are none.
  virtual void published(const HashSet<std::string>& devices, std::span<const model::MacKey> macs) = 0;
  /// Compares every row.
  virtual void refresh() = 0;
  /// Calls back, perhaps at once, when every connected device has taken or refused all that is wanted so far.
  virtual void when_written(std::function<void()> callback) = 0;
  /// Those that when_written() would wait for.
  virtual std::vector<std::string> busy_devices() const = 0;
};

}  // namespace weft::south
