#include "daemon/event_log.hpp"

namespace weft::daemon {

EventLog::EventLog(io::Loop& loop, const net::Derivation& derivation)
    : derivation_(&derivation), timer_(loop) {
  look();
}

void EventLog::look() {
  timer_.after(std::chrono::seconds(1), [this] { look(); });
  engine::Engine& engine = derivation_->state.engine;
  if (!engine.run(0) || std::exchange(units_seen_, engine.units_run()) == engine.units_run()) return;
  compare_problems();
  compare_gateways();
}

/// Without those that only wait: objects come in any order, so there may be thousands.
void EventLog::compare_problems() {
  constexpr size_t most_followed = 1000;
  const auto& found = derivation_->problems;
  if (found.conflicts.size() + found.warnings.size() > most_followed) return;
  std::set<views::Problem> now;
  for (const auto& [severity, table] : {std::pair(views::Severity::error, &found.conflicts),
                                        std::pair(views::Severity::warning, &found.warnings)}) {
    for (const auto& [subject, reasons] : *table) {
      for (const net::Reason& reason : reasons) now.insert({severity, subject.kind, subject.id, reason.text});
    }
  }
  for (const views::Problem& problem : now) {
    if (problems_.erase(problem) != 0) continue;
    log_.write(problem.severity == views::Severity::error ? log::Level::error : log::Level::warning,
               fmt::format("{}: {}", label({problem.kind, problem.id}), problem.message));
  }
  for (const views::Problem& gone : std::exchange(problems_, std::move(now)))
    log_.write(log::Level::info,
               fmt::format("{}: no longer so: {}", label({gone.kind, gone.id}), gone.message));
}

void EventLog::compare_gateways() {
  const auto before = std::exchange(gateways_, {});
  for (const auto& [router, only] : derivation_->gateway.gateways) {
    const HostId host = gateways_[router] = only.front().host.id;
    const auto former = before.find(router);
    if (former == before.end() || former->second == host) continue;
    log_.write(log::Level::info,
               fmt::format("the gateway of {} has moved from {} to {}", label(net::subject("router", router)),
                           label(net::subject("host", former->second)), label(net::subject("host", host))));
  }
}

}  // namespace weft::daemon
