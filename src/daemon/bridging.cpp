#include "daemon/bridging.hpp"

#include "base/log.hpp"
#include "respond/move_counter.hpp"

namespace weft::daemon {
namespace {

using model::MacKey;

constexpr size_t most_macs_per_vtep = 131072;
/// The RFC leaves a duplicate to the operator. It is also tried again after this long.
constexpr std::chrono::minutes duplicate_freeze{10};

struct Heard {
  HashSet<MacKey> macs;
  HashSet<std::pair<Uuid, Ipv4>> floods;
};

class VtepsAndMoves : public Bridging, south::VtepObserver {
 public:
  VtepsAndMoves(io::Loop& loop, net::Derivation& derivation, Journal& journal, Settler& settler,
                const Role& role, Hold& hold, south::OvsdbServer& server, views::Activity& activity)
      : state_(&derivation.state),
        derived_(&derivation),
        journal_(&journal),
        settler_(&settler),
        role_(&role),
        hold_(&hold),
        activity_(&activity),
        vteps_(south::Vteps::open(loop, server, *this)),
        thaw_(loop) {
    for (const auto& [key, seen] : state_->vtep_macs) index(key);
    state_->vtep_macs.watch([this](const model::VtepMacKey& key) { index(key); });
  }

  void take_over() override { leading_since_ = settler_->changed(); }

  void publish(Time now) override {
    HashSet<std::string> devices;
    std::vector<MacKey> macs;
    derived_->l2gw.logical_switches.publish([&](const auto& changes) {
      for (const auto& [device, logical, added] : changes) {
        devices.insert(*device);
        if (!heard_) continue;
        for (const Ipv4 tep : logical->flood) heard_->floods.emplace(logical->network, tep);
      }
    });
    derived_->l2gw.device_macs.publish([&](const auto& changes) {
      for (const auto& change : changes) macs.push_back(*change.key);
    });
    if (heard_) heard_->macs.insert(macs.begin(), macs.end());
    vteps_->published(devices, macs);
    derived_->evpn.contested_macs.publish([&](const auto& changes) {
      for (const auto& [key, sequence, added] : changes) {
        if (added && moves_.is_duplicate(*key, *sequence, now)) freeze(*key, now);
      }
    });
  }

  void peers_heard() override {
    heard_.reset();
    vteps_->refresh();
  }

  south::Vteps& vteps() override { return *vteps_; }

  Result<> forget_vtep(const std::string& name) override {
    if (!role_->term()) return fail("a restore is under way, or this member does not lead");
    if (state_->connected_vteps.contains(name))
      return fail("device {} is connected; remove its manager first", quote(name));
    macs_replaced(name, {});
    macs_of_.erase(name);
    joined_.erase(name);
    state_->vteps.erase(name);
    journal_->add(model::vtep_record(*state_, name));
    settler_->changed();
    return {};
  }

  void clear_duplicates() override { thaw(Time::max()); }

 private:
  void index(const model::VtepMacKey& key) {
    const auto& [network, at] = key;
    const auto& [mac, device] = at;
    if (const model::VtepMac* seen = state_->vtep_macs.peek(key)) {
      macs_of_[device].emplace(network, mac);
      last_serial_ = std::max(last_serial_, seen->serial);
    } else {
      macs_of_[device].erase(MacKey(network, mac));
    }
  }

  void freeze(const MacKey& key, Time now) {
    log::warning("MAC {} on network {} moves between sites so often that two hosts must have it", key.second,
                 key.first);
    state_->duplicate_macs.set(key, {});
    frozen_.emplace_back(now + duplicate_freeze, key);
    thaw(now);
  }

  /// Ends the freezes that last until `now` at most, and waits for the next.
  void thaw(Time now) {
    for (; !frozen_.empty() && frozen_.front().first <= now; frozen_.pop_front())
      state_->duplicate_macs.erase(frozen_.front().second);
    if (!frozen_.empty()) thaw_.after(frozen_.front().first - now, [this] { thaw(io::Loop::now()); });
    settler_->changed();
  }

  bool admits(const std::string& name, const south::Programming& found) override {
    return hold_->admits(name, found);
  }
  void held_device_left(const std::string& name) override { hold_->device_left(name); }

  void vtep_seen(const std::string& name, const model::Vtep& vtep, const model::VtepLink& link) override {
    if (!state_->connected_vteps.contains(name)) log::info("hardware gateway {} is connected", quote(name));
    const bool differs = role_->term() && state_->vteps.set(name, vtep);
    if (differs) journal_->add(model::vtep_record(*state_, name));
    if (state_->connected_vteps.set(name, link) || differs) joined_[name] = settler_->changed();
  }

  void vtep_lost(const std::string& name) override {
    log::warning("hardware gateway {} is no longer connected", quote(name));
    state_->connected_vteps.erase(name);
    settler_->changed();
  }

  void vtep_repaired(const std::string& name, const south::Drift& drift) override {
    activity_->note_repair("device", name, "hardware gateway " + quote(name), drift);
  }

  void macs_replaced(const std::string& name, const south::VtepMacs& all) override {
    for (const MacKey& key : HashSet<MacKey>(macs_of_[name])) {
      if (!all.contains(key)) mac_changed(name, key, std::nullopt);
    }
    for (const auto& [key, seen] : all) mac_changed(name, key, seen);
  }

  void mac_changed(const std::string& name, const MacKey& mac, std::optional<model::VtepMac> seen) override {
    if (!role_->term()) return;
    const model::VtepMacKey key{mac.first, {mac.second, name}};
    const HashSet<MacKey>& macs = macs_of_[name];
    const model::VtepMac* known = state_->vtep_macs.peek(key);
    if (seen && known == nullptr && macs.size() >= most_macs_per_vtep) return;
    if (seen) {
      seen->serial = known != nullptr ? known->serial : ++last_serial_;
      if (!state_->vtep_macs.set(key, *seen)) return;
      if (macs.size() == most_macs_per_vtep)
        log::warning("hardware gateway {} has {} MACs; more are ignored", quote(name), macs.size());
    } else if (!state_->vtep_macs.erase(key)) {
      return;
    }
    journal_->add(model::vtep_mac_record(*state_, key));
    settler_->changed();
  }

  std::optional<std::vector<model::LogicalSwitch>> logical_switches(const std::string& name) override {
    if (!settler_->is_published(std::max(joined_.at(name), leading_since_))) return std::nullopt;
    std::vector<model::LogicalSwitch> wanted;
    derived_->l2gw.logical_switches.for_each(
        name, [&](const model::LogicalSwitch& each) { wanted.push_back(each); });
    return wanted;
  }

  std::optional<Ipv4> location_of(const MacKey& key) override {
    const Ipv4* tep = derived_->l2gw.device_macs.find(key);
    return tep != nullptr ? std::optional(*tep) : std::nullopt;
  }

  void for_each_mac(const std::function<void(const MacKey&)>& visit) override {
    derived_->l2gw.device_macs.for_each([&](const MacKey& key, Ipv4) { visit(key); });
  }

  bool is_spared(const Uuid& network, std::optional<Mac> mac, Ipv4 tep) override {
    if (!heard_ || !derived_->evpn.evpns.contains(network)) return false;
    const auto is_remote = [&](Ipv4 end) {
      return !derived_->hosts.tep_claims.contains(end) && !derived_->l2gw.device_teps.contains(end);
    };
    // The first peer to speak may not have the best route.
    if (const auto wanted = mac ? location_of({network, *mac}) : std::nullopt)
      return is_remote(tep) && is_remote(*wanted);
    return is_remote(tep) &&
           !(mac ? heard_->macs.contains({network, *mac}) : heard_->floods.contains({network, tep}));
  }

  model::State* state_;
  net::Derivation* derived_;
  Journal* journal_;
  Settler* settler_;
  const Role* role_;
  Hold* hold_;
  views::Activity* activity_;
  Settler::Version leading_since_ = 0;
  std::unique_ptr<south::Vteps> vteps_;
  HashMap<std::string, HashSet<MacKey>> macs_of_;
  HashMap<std::string, Settler::Version> joined_;
  uint64_t last_serial_ = 0;
  /// Until BGP has converged: what has been wanted since the start, and so is no row from before it.
  std::optional<Heard> heard_{std::in_place};
  respond::MoveCounter moves_;
  std::deque<std::pair<Time, MacKey>> frozen_;
  io::Timer thaw_;
};

}  // namespace

std::unique_ptr<Bridging> Bridging::open(io::Loop& loop, net::Derivation& derivation, Journal& journal,
                                         Settler& settler, const Role& role, Hold& hold,
                                         south::OvsdbServer& server, views::Activity& activity) {
  return std::make_unique<VtepsAndMoves>(loop, derivation, journal, settler, role, hold, server, activity);
}

}  // namespace weft::daemon
