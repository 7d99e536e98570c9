#include "daemon/inspector.hpp"

namespace weft::daemon {

void Inspector::compare(Duration timeout, Done done) {
  const auto round = rounds_.emplace(rounds_.end(), *loop_, std::move(done));
  for (const auto& [id, only] : state_->connected_hosts) round->waiting.push_back(id);
  round->deadline.after(timeout, [this, round] { finish(round); });
  round->poll.after({}, [this, round] { advance(round); });
}

void Inspector::advance(Rounds::iterator round) {
  // Each holds a list of all the switch's cookies.
  constexpr size_t hosts_at_once = 16;
  const auto is_away = [this](HostId id) { return !state_->connected_hosts.contains(id); };
  std::erase_if(round->running, [&](const auto& host) { return is_away(host.first); });
  for (; !round->waiting.empty() && round->running.size() < hosts_at_once; round->waiting.pop_back()) {
    const HostId id = round->waiting.back();
    switches_->refresh(id);
    round->running[id] = switches_->when_confirmed(id, [this, round, id] {
      round->outcome.hosts.insert(id);
      round->running.erase(id);
      advance(round);
    });
  }
  // A device reports each change to its rows, and each is compared then. So it need only be at rest.
  if (round->running.empty() && vteps_->busy_devices().empty()) return finish(round);
  round->poll.after(std::chrono::milliseconds(100), [this, round] { advance(round); });
}

void Inspector::finish(Rounds::iterator round) {
  views::Comparison outcome = std::move(round->outcome);
  outcome.busy_devices = vteps_->busy_devices();
  const Done done = std::move(round->done);
  rounds_.erase(round);
  done(outcome);
}

}  // namespace weft::daemon
