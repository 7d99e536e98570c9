#include "south/vtep/reconciler.hpp"

#include "base/log.hpp"

namespace weft::south::vtep {
namespace {

constexpr size_t operations_per_transaction = 2000;
constexpr Duration first_retry_delay = std::chrono::milliseconds(100);
constexpr Duration longest_retry_delay = std::chrono::seconds(5);
/// How long a device has to withdraw its own rows from a logical switch that was unbound. If they were
/// deleted at once and the switch came back, the device might never report them again.
constexpr Duration removal_delay = std::chrono::seconds(20);

bool same_macs_wanted(const DesiredNetworks& one, const DesiredNetworks& other) {
  return std::ranges::equal(one, other, [](const auto& a, const auto& b) {
    return a.first == b.first && a.second.own == b.second.own;
  });
}

}  // namespace

Reconciler::Reconciler(io::Loop& loop, OvsdbConnection& connection, const Tables& tables,
                       VtepObserver& observer, std::function<void()> on_progress)
    : connection_(&connection),
      tables_(&tables),
      observer_(&observer),
      on_progress_(std::move(on_progress)),
      next_step_(loop),
      next_removal_(loop) {}

void Reconciler::set_devices(std::vector<std::string> names) {
  if (names == devices_) return;
  devices_ = std::move(names);
  refresh();
}

void Reconciler::database_changed(const Touched& touched) {
  layout_stale_ |= touched.layout;
  all_macs_stale_ |= touched.logical_switches;
  removals_stale_ |= !removal_deadlines_.empty();
  for (const auto& [row, mac] : touched.remote) {
    if (const auto network = tables_->network_of(row)) stale_macs_.emplace(*network, mac);
  }
  schedule();
}

void Reconciler::published(const HashSet<std::string>& devices, std::span<const model::MacKey> macs) {
  if (std::ranges::any_of(devices_, [&](const std::string& name) { return devices.contains(name); }))
    layout_stale_ = has_own_changes_ = true;
  for (const auto& [network, mac] : macs) {
    if (!desired_.contains(network)) continue;
    has_own_changes_ = true;
    if (!all_macs_stale_) stale_macs_.emplace(network, mac);
  }
  schedule();
}

void Reconciler::refresh() {
  layout_stale_ = all_macs_stale_ = has_own_changes_ = true;
  schedule();
}

std::vector<std::string> Reconciler::problems() const {
  std::vector<std::string> all = conflicts_;
  if (!error_.empty()) all.push_back("it refuses a change: " + error_);
  return all;
}

void Reconciler::schedule() {
  if (writing_ || devices_.empty() || !(has_work() || removals_stale_) || std::exchange(scheduled_, true))
    return;
  next_step_.after(retry_delay_, [this] {
    scheduled_ = false;
    step();
    on_progress_();
  });
}

void Reconciler::step() {
  if (!connection_->may_write()) {
    layout_stale_ = all_macs_stale_ = has_own_changes_ = true;
    stale_macs_.clear();
    return;
  }
  if (devices_.empty() || (layout_stale_ && !read_desired())) return;
  Plan plan(*tables_, desired_, std::bind_front(&VtepObserver::is_spared, observer_));
  if (std::exchange(layout_stale_, false)) {
    const size_t conflicts_before = conflicts_.size();
    conflicts_ = plan.lay_out();
    has_own_changes_ |= conflicts_.size() < conflicts_before;
    removals_stale_ = true;
  }
  plan_macs(plan);
  // Removals go alone: one fails if someone else's row refers to the switch, and must not block the rest.
  if (plan.size() == 0 && std::exchange(removals_stale_, false)) plan_removals(plan);
  if (plan.size() == 0) {
    error_.clear();
    retry_delay_ = {};
    has_own_changes_ = false;
    return;
  }
  writing_ = true;
  connection_->transact(database_name, plan.take(),
                        [this, drift = has_own_changes_ ? Drift{} : plan.differences()](
                            const Result<>& written) { finish(written, drift); });
}

bool Reconciler::read_desired() {
  DesiredNetworks desired;
  for (const std::string& device : devices_) {
    const auto wanted = observer_->logical_switches(device);
    if (!wanted) return false;
    for (const model::LogicalSwitch& logical : *wanted) {
      DesiredNetwork& want = desired[logical.network];
      want.vni = logical.vni;
      for (const model::VlanBinding& binding : logical.bindings) want.bindings.emplace(device, binding);
      want.flood.insert(logical.flood.begin(), logical.flood.end());
      want.own.insert(logical.own.begin(), logical.own.end());
    }
  }
  all_macs_stale_ |= !same_macs_wanted(desired, desired_);
  desired_ = std::move(desired);
  return true;
}

void Reconciler::plan_macs(Plan& plan) {
  if (std::exchange(all_macs_stale_, false)) {
    observer_->for_each_mac([this](const model::MacKey& key) {
      if (const auto& [network, mac] = key; desired_.contains(network)) stale_macs_.insert(key);
    });
    for (const auto& [key, rows] : tables_->remote_macs.all()) {
      if (const auto network = tables_->network_of(key.logical_switch))
        stale_macs_.emplace(*network, key.mac);
    }
  }
  for (const model::MacKey& key : std::exchange(stale_macs_, {})) {
    if (plan.size() < operations_per_transaction) {
      plan.place(key, observer_->location_of(key));
    } else {
      stale_macs_.insert(key);
    }
  }
}

void Reconciler::plan_removals(Plan& plan) {
  const Time now = io::Loop::now();
  const std::map<Uuid, Time> before = std::exchange(removal_deadlines_, {});
  for (const auto& [id, row] : tables_->logical_switches) {
    const auto network = row.own_network();
    if (!network || desired_.contains(*network)) continue;
    removal_deadlines_[id] = before.contains(id) ? before.at(id) : now + removal_delay;
  }
  if (removal_deadlines_.empty()) return;

  HashSet<Uuid> in_use;
  for (const auto& [key, rows] : tables_->local_macs.all()) in_use.insert(key.logical_switch);
  for (const auto& [id, row] : tables_->local_floods) in_use.insert(row.logical_switch);
  Time next = now + removal_delay;
  for (const auto& [id, deadline] : removal_deadlines_) {
    if (deadline <= now || !in_use.contains(id)) {
      plan.remove_logical_switch(id);
    } else {
      next = std::min(next, deadline);
    }
  }
  next_removal_.after(next - now, [this] {
    removals_stale_ = true;
    schedule();
  });
}

void Reconciler::finish(const Result<>& written, const Drift& drift) {
  writing_ = false;
  if (written) {
    if (drift.total() > 0 && !devices_.empty()) observer_->vtep_repaired(devices_.front(), drift);
    error_.clear();
    retry_delay_ = {};
  } else {
    // A first refusal is usually just a race with the device's own writes.
    if (retry_delay_ != Duration{} && std::exchange(error_, written.error().message).empty())
      log::warning("the hardware gateway at {} refuses a change: {}", connection_->remote(), error_);
    retry_delay_ = std::clamp(2 * retry_delay_, first_retry_delay, longest_retry_delay);
    layout_stale_ = all_macs_stale_ = true;
  }
  schedule();
  on_progress_();
}

}  // namespace weft::south::vtep
