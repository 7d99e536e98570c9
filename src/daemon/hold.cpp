#include "daemon/hold.hpp"

#include "base/log.hpp"
#include "base/text.hpp"
#include "model/keys.hpp"
#include "south/switch/identity.hpp"

namespace weft::daemon {
namespace {

/// In the history, beside the runs: stamps up to this revision are admitted, whoever made them.
const std::string released_key = "released";
/// From a store that has never had intent, so there is nothing to protect.
constexpr std::string_view blank_stamp = "none 0";

struct Stamp {
  explicit Stamp(std::string_view text)
      : run(model::key_halves(text).first),
        revision(parse_number<int64_t>(model::key_halves(text).second).value_or(0)) {}

  std::string run;
  uint64_t revision;
};

}  // namespace

Hold::Hold(io::Loop& loop, const model::State& state, std::function<void()> on_change)
    : state_(&state), on_change_(std::move(on_change)), patience_(loop) {
  for (const auto& [id, host] : state.hosts) unseen_.insert(id);
  patience_.after(south::redial_timeout, [this] {
    unseen_.clear();
    on_change_();
  });
}

void Hold::start_run() { run_ = Uuid::random().to_string(); }

uint64_t Hold::newest_revision() const {
  uint64_t newest = 0;
  for (const auto& [run, revision] : state_->history) newest = std::max(newest, revision);
  return newest;
}

// A revision is the time in microseconds, so that a release can cover stamps that it has not seen.
uint64_t Hold::unused_revision() const {
  const auto now = std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds(1);
  return std::max<uint64_t>(now, newest_revision() + 1);
}

model::Record Hold::next_revision() const { return model::history_record(run_, unused_revision()); }

std::vector<model::Record> Hold::release() const {
  uint64_t revision = unused_revision();
  for (const auto& [key, suspect] : suspects_)
    revision = std::max(revision, Stamp(suspect.found.stamp).revision);
  return {model::history_record(released_key, revision), model::history_record(run_, revision)};
}

std::string Hold::stamp() const {
  const uint64_t newest = newest_revision();
  for (const auto& [run, revision] : state_->history) {
    if (revision == newest && run != released_key) return fmt::format("{} {}", run, revision);
  }
  return std::string(blank_stamp);
}

bool Hold::admits(HostId id, const model::Host& host, const south::Programming& found) {
  const bool known = state_->hosts.contains(id);
  const auto is_known = [&](const Uuid& port) {
    return state_->ports.contains(port) || state_->plugs.contains({id, port});
  };
  if (unseen_.erase(id) > 0 && unseen_.empty()) on_change_();
  return judge({"host", id.to_string()},
               {host.names.front(), found, known, known && std::ranges::all_of(found.objects, is_known)});
}

bool Hold::admits(const std::string& device, const south::Programming& found) {
  const bool known = state_->vteps.contains(device);
  const auto is_known = [&](const Uuid& network) { return state_->networks.contains(network); };
  return judge({"device", device},
               {device, found, known, known && std::ranges::all_of(found.objects, is_known)});
}

bool Hold::judge(const Key& key, Suspect suspect) {
  const std::string_view why = mismatch(suspect);
  if (why.empty()) {
    vouched_for_ |= state_->history.contains(Stamp(suspect.found.stamp).run);
    admitted_.insert(key);
    if (!suspects_.empty()) on_change_();
    if (suspects_.erase(key) > 0) log::info("{} {} is no longer held", key.kind, quote(suspect.name));
    return true;
  }
  if (!suspects_.contains(key)) {
    log::error("{} {} is held, and left as it is: {}", key.kind, quote(suspect.name), why);
    on_change_();
  }
  admitted_.erase(key);
  suspects_[key] = std::move(suspect);
  return false;
}

std::string_view Hold::mismatch(const Suspect& suspect) const {
  const Stamp stamp(suspect.found.stamp);
  const uint64_t* released = state_->history.peek(released_key);
  const uint64_t* stored = state_->history.peek(stamp.run);
  const bool matches = suspect.found.stamp.empty() ? !suspect.found.by_weft || suspect.accounted_for
                                                   : stamp.revision <= (stored != nullptr ? *stored : 0);
  if (matches || (released != nullptr && stamp.revision <= *released)) return {};
  if (stored != nullptr) return "it was programmed from a later state of this store";
  if (state_->history.size() == 0 && !suspect.known) return "it has been programmed, but this store is empty";
  return "it was programmed from another store, or from a later state of this one";
}

bool Hold::casts_doubt_on_store(const Suspect& suspect) const {
  const bool is_exception = vouched_for_ || admitted_.size() > suspects_.size();
  return !is_exception || suspect.known || state_->history.contains(Stamp(suspect.found.stamp).run);
}

// What a switch has shown about the store stays true when the switch goes.
void Hold::leave(const Key& key) {
  const auto suspect = suspects_.find(key);
  if (suspect != suspects_.end() && !casts_doubt_on_store(suspect->second)) suspects_.erase(suspect);
}

bool Hold::covers_peers() const {
  return std::ranges::any_of(suspects_, [this](const auto& each) {
    return !mismatch(each.second).empty() && casts_doubt_on_store(each.second);
  });
}

std::vector<views::Held> Hold::held() const {
  std::vector<views::Held> all;
  for (const auto& [key, suspect] : suspects_) {
    const std::string_view why = mismatch(suspect);
    if (!why.empty())
      all.push_back({key.kind, key.id, suspect.name, std::string(why), suspect.found.objects});
  }
  return all;
}

}  // namespace weft::daemon
