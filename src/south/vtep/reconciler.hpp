// Keeps one hardware_vtep database equal to what its devices should hold, one transaction at a time.
#pragma once

#include "south/ovsdb/connection.hpp"
#include "south/vtep/plan.hpp"
#include "south/vtep/vteps.hpp"

namespace weft::south::vtep {

class Reconciler {
 public:
  /// `on_progress` is called when is_busy() or problems() may have changed.
  Reconciler(io::Loop& loop, OvsdbConnection& connection, const Tables& tables, VtepObserver& observer,
             std::function<void()> on_progress);

  /// The devices to write for. With none, the database is left alone.
  void set_devices(std::vector<std::string> names);
  void database_changed(const Touched& touched);
  void published(const HashSet<std::string>& devices, std::span<const model::MacKey> macs);
  void refresh();

  /// False also while it waits to try again after a refusal.
  bool is_busy() const { return !devices_.empty() && error_.empty() && (writing_ || has_work()); }
  std::vector<std::string> problems() const;

 private:
  bool has_work() const { return layout_stale_ || all_macs_stale_ || !stale_macs_.empty(); }
  void schedule();
  void step();
  bool read_desired();
  void plan_macs(Plan& plan);
  void plan_removals(Plan& plan);
  void finish(const Result<>& written, const Drift& drift);

  OvsdbConnection* connection_;
  const Tables* tables_;
  VtepObserver* observer_;
  std::function<void()> on_progress_;
  io::Timer next_step_;
  io::Timer next_removal_;
  std::vector<std::string> devices_;
  DesiredNetworks desired_;
  HashSet<model::MacKey> stale_macs_;
  /// When each unwanted logical switch goes at the latest, by row.
  std::map<Uuid, Time> removal_deadlines_;
  std::vector<std::string> conflicts_;
  std::string error_;
  Duration retry_delay_{};
  bool layout_stale_ = true;
  bool all_macs_stale_ = true;
  bool removals_stale_ = false;
  /// What is wanted has changed since the database last matched it, so differences are not drift.
  bool has_own_changes_ = true;
  bool writing_ = false;
  bool scheduled_ = false;
};

}  // namespace weft::south::vtep
