#include "south/switch/switches.hpp"

#include "base/log.hpp"
#include "south/switch/channel.hpp"
#include "south/switch/identity.hpp"
#include "south/switch/manager.hpp"

namespace weft::south {
namespace {

/// The two connections of one host.
struct Switch {
  explicit Switch(io::Loop& loop) : channel_timer(loop) {}

  Manager* manager = nullptr;
  Channel* channel = nullptr;
  /// The observer has been told of the host, and of its channel.
  bool announced = false;
  bool connected = false;
  /// Runs while the host has a manager and no channel.
  io::Timer channel_timer;
  bool channel_overdue = false;
  std::string last_error;

  bool is_set_up() const { return manager == nullptr || manager->is_settled(); }
  bool has_answered(Serial serial) const { return connected && channel->has_answered(serial) && is_set_up(); }
  bool has_confirmed(Serial serial) const { return has_answered(serial) && channel->refused().empty(); }
  bool holds_up(Serial serial) const {
    return connected ? !has_confirmed(serial) : manager != nullptr && !(channel_overdue && is_set_up());
  }
};

/// A machine that was refused, because it has a host's datapath id.
struct Duplicate {
  std::string refusal;
  Time last_dialled;
};

struct Waiter {
  std::function<void()> callback;
  Serial serial = 0;
  /// For a wait on all switches: those not yet seen to confirm.
  std::vector<HostId> remaining;
  /// A host was still joining. What it brings changes other hosts' flows, so all are looked at once more.
  bool again = false;
};

class SwitchSet final : public Switches, public SwitchContext {
 public:
  using SwitchContext::SwitchContext;

  Result<> listen() {
    auto listener = io::Listener::open(
        loop, options.openflow, [this](auto stream) { accept(std::move(stream)); }, options.tls);
    if (!listener) return std::unexpected(listener.error());
    openflow_ = std::move(*listener);
    ovsdb_.serve(std::string(vswitch::database_name), [this](OvsdbConnection& connection) {
      auto manager = std::make_unique<Manager>(*this, connection);
      unidentified_.insert(manager.get());
      return manager;
    });
    return ovsdb_.listen(options.ovsdb, options.tls);
  }

  void update(HostId id, Entries removed, Entries added) override {
    if (removed.empty() && added.empty()) return;
    maybe_busy_.insert(id);
    if (Channel* channel = channel_of(id)) channel->update(removed, added, ++serial_);
  }

  void update_in_turn(HostId id, std::function<void()> produce) override {
    maybe_busy_.insert(id);
    if (Channel* channel = channel_of(id)) channel->in_turn(std::move(produce), ++serial_);
  }

  void keep_until_confirmed(HostId id, std::shared_ptr<void> token) override {
    if (Channel* channel = channel_of(id)) channel->keep_until_answered(serial_, std::move(token));
  }

  void setup_changed(HostId id) override {
    const Switch* host = find(id);
    if (host != nullptr && host->manager != nullptr) host->manager->plan_soon();
  }

  void refresh(HostId id) override {
    if (Channel* channel = channel_of(id)) channel->refresh();
  }

  void probe(HostId id) override {
    if (Channel* channel = channel_of(id)) channel->probe(options.bfd_interval * 3 / 2);
  }

  void packet_out(HostId id, ByteView packet, const of::Actions& actions) override {
    if (Channel* channel = channel_of(id)) channel->packet_out(packet, actions);
  }

  void hold_learnt(bool hold) override {
    if (!std::exchange(holds_learnt, hold) || hold) return;
    for (const auto& [id, host] : switches_) refresh(id);
  }

  void take_over() override {
    ovsdb_.take_over();
    for (const auto& [id, host] : switches_) refresh(id);
  }

  void set_controllers(std::vector<Endpoint> controllers) override {
    if (std::exchange(controllers_, controllers) == controllers) return;
    for (const auto& [id, host] : switches_) setup_changed(id);
  }

  Wait when_confirmed(std::function<void()> callback) override {
    auto waiter = std::make_shared<Waiter>(std::move(callback));
    start_round(*waiter);
    waiters_.emplace_back(waiter);
    progressed(std::nullopt);
    return waiter;
  }

  Wait when_confirmed(HostId id, std::function<void()> callback) override {
    auto waiter = std::make_shared<Waiter>(std::move(callback), serial_);
    host_waiters_[id].emplace_back(waiter);
    progressed(id);
    return waiter;
  }

  std::vector<SwitchStatus> status() const override {
    std::vector<SwitchStatus> all;
    all.reserve(switches_.size());
    for (const auto& [id, host] : switches_) all.push_back(status_of(id, host));
    return all;
  }

  std::vector<std::pair<HostId, std::string>> duplicate_ids() const override {
    std::vector<std::pair<HostId, std::string>> all;
    for (const auto& [id, duplicate] : duplicates_) {
      if (io::Loop::now() - duplicate.last_dialled < redial_timeout) all.emplace_back(id, duplicate.refusal);
    }
    return all;
  }

  Endpoint openflow_endpoint() const override { return openflow_->local(); }
  OvsdbServer& ovsdb_server() override { return ovsdb_; }

 private:
  std::vector<Endpoint> controllers_for(const IpAddress& local) const override {
    if (!controllers_.empty()) return controllers_;
    const Endpoint listening = openflow_->local();
    return {Endpoint{listening.address.is_unspecified() ? local : listening.address, listening.port}};
  }

  Result<> claim(HostId id, const model::Host& claimant, Manager& manager) override {
    const Switch* present = find(id);
    Manager* const holder = present != nullptr ? present->manager : nullptr;
    Result<> same;
    if (holder != nullptr) {
      same = check_same_host(holder->remote(), manager.remote());
    } else if (const model::Host* known = observer.known_host(id)) {
      const auto left = left_at_.find(id);
      same = check_same_machine(claimant, *known,
                                io::Loop::now() - (left != left_at_.end() ? left->second : started_));
    }
    if (!same) return refuse_duplicate(id, same.error());
    if (holder != nullptr) holder->supersede();
    switches_.try_emplace(id, loop).first->second.manager = &manager;
    if (observer.known_host(id) == nullptr) duplicates_.erase(id);
    maybe_busy_.insert(id);
    unidentified_.erase(&manager);
    return {};
  }

  Result<> claim(HostId id, Channel& channel) override {
    Switch& host = switches_.try_emplace(id, loop).first->second;
    if (host.channel != nullptr) {
      // The bridge that dials from the host's own address is the real one, even if another was quicker.
      const model::Host* known = observer.known_host(id);
      const auto same = check_same_host(host.channel->remote(), channel.remote());
      if (!same && (known == nullptr || known->address != channel.remote().address))
        return refuse_duplicate(id, same.error());
      host.channel->close({"the switch has connected again"});
    }
    host.channel = &channel;
    settle(id);
    return {};
  }

  /// A second connection from one address replaces the first, which may have died unnoticed.
  static Result<> check_same_host(const Endpoint& holder, const Endpoint& newcomer) {
    if (holder.address == newcomer.address) return {};
    return fail("{} has the same datapath id as {}, and is refused", newcomer.address, holder.address);
  }

  Result<> refuse_duplicate(HostId id, const Error& why) {
    report_error(id, why.message);
    duplicates_[id] = {why.message, io::Loop::now()};
    return std::unexpected(why);
  }

  void set_announced(HostId id, bool announced) override {
    Switch& host = switches_.at(id);
    if (std::exchange(host.announced, announced) && !announced && host.channel != nullptr)
      host.channel->close({"its host is held"});
    settle(id);
  }

  void release(HostId id, Manager& manager) override {
    switches_.at(id).manager = nullptr;
    left_at_[id] = io::Loop::now();
    unidentified_.insert(&manager);
    settle(id);
  }

  void closed(Manager& manager) override {
    unidentified_.erase(&manager);
    progressed(std::nullopt);
  }

  void closed(Channel& channel) override {
    if (const auto id = channel.id(); id && channel_of(*id) == &channel) {
      switches_.at(*id).channel = nullptr;
      settle(*id);
    }
    channels_.erase(&channel);
  }

  /// Acts on a change in which connections the host has.
  void settle(HostId id) {
    Switch& host = switches_.at(id);
    const bool connected = host.announced && host.channel != nullptr;
    const bool changed = std::exchange(host.connected, connected) != connected;
    host.channel_overdue = false;
    host.channel_timer.cancel();
    if (connected) {
      host.channel->activate();
    } else if (host.manager != nullptr) {
      host.channel_timer.after(vswitchd_timeout, [this, id, &host] {
        host.channel_overdue = true;
        progressed(id);
      });
    } else if (host.channel == nullptr) {
      switches_.erase(id);
    }
    if (changed) observer.host_connected(id, connected);
    progressed(id);
  }

  void report_error(HostId id, std::string message) override {
    const auto host = switches_.find(id);
    log::error("{}: {}", observer.label(id), message);
    if (host != switches_.end()) host->second.last_error = std::move(message);
  }

  void accept(std::unique_ptr<io::Stream> stream) {
    if (channels_.size() >= max_switch_connections) {
      refusals.write(log::Level::warning, fmt::format("refused OpenFlow from {}: there are {} connections",
                                                      stream->remote(), channels_.size()));
      return;
    }
    auto channel = std::make_unique<Channel>(*this, std::move(stream));
    const Channel* key = channel.get();
    channels_.emplace(key, std::move(channel));
  }

  const Switch* find(HostId id) const { return ovsdb::find_row(switches_, id); }

  Channel* channel_of(HostId id) const {
    const Switch* host = find(id);
    return host == nullptr ? nullptr : host->channel;
  }

  SwitchStatus status_of(HostId id, const Switch& host) const {
    constexpr size_t refusals_shown = 5;
    SwitchStatus status{
        .id = id,
        .address = (host.manager != nullptr ? host.manager->remote() : host.channel->remote()).address,
        .ovsdb_connected = host.manager != nullptr,
        .openflow_connected = host.channel != nullptr,
        .in_sync = host.has_confirmed(serial_),
        .last_error = host.last_error};
    status.held = host.manager != nullptr && host.manager->is_held();
    if (status.held) return status;
    if (host.manager != nullptr) status.problems = host.manager->problems();
    if (host.channel_overdue)
      status.problems.emplace_back("its bridge does not connect to the OpenFlow port");
    if (!host.announced) status.problems.emplace_back("it gets no flows until its database connects");
    if (host.channel == nullptr) return status;
    status.flows = host.channel->flow_count();
    size_t shown = 0;
    for (const auto& [key, why] : host.channel->refused()) {
      if (shown++ == refusals_shown) {
        status.problems.push_back(
            fmt::format("it refuses {} entries in all", host.channel->refused().size()));
        break;
      }
      status.problems.push_back(fmt::format("it refuses {}: {}", key, why));
    }
    return status;
  }

  void progressed(std::optional<HostId> id) override {
    if (id) maybe_busy_.insert(*id);
    if (id && host_waiters_.contains(*id)) to_check_.insert(*id);
    if ((waiters_.empty() && to_check_.empty()) || std::exchange(check_due_, true)) return;
    checking_.after({}, [this] { check_waiters(); });
  }

  void start_round(Waiter& waiter) {
    waiter.serial = serial_;
    waiter.again = is_anyone_joining();
    for (const HostId id : std::exchange(maybe_busy_, {})) {
      const Switch* host = find(id);
      if (host == nullptr || !host->holds_up(serial_)) continue;
      maybe_busy_.insert(id);
      waiter.remaining.push_back(id);
      waiter.again |= !host->is_set_up();
    }
  }

  bool is_anyone_joining() const {
    return std::ranges::any_of(unidentified_, [](const Manager* manager) { return !manager->is_settled(); });
  }

  bool is_over(Waiter& waiter) {
    while (true) {
      for (; !waiter.remaining.empty(); waiter.remaining.pop_back()) {
        const Switch* host = find(waiter.remaining.back());
        if (host != nullptr && host->holds_up(waiter.serial)) return false;
      }
      if (!waiter.again) return true;
      if (is_anyone_joining()) return false;
      start_round(waiter);
    }
  }

  void check_waiters() {
    check_due_ = false;
    std::vector<std::weak_ptr<Waiter>> over;
    std::erase_if(waiters_, [&](const std::weak_ptr<Waiter>& weak) {
      const auto waiter = weak.lock();
      if (waiter && !is_over(*waiter)) return false;
      over.push_back(weak);
      return true;
    });
    for (const HostId id : std::exchange(to_check_, {})) {
      const Switch* host = find(id);
      auto& queue = host_waiters_[id];
      for (; !queue.empty(); queue.pop_front()) {
        const auto waiter = queue.front().lock();
        if (waiter && (host == nullptr || !host->has_answered(waiter->serial))) break;
        over.push_back(queue.front());
      }
      if (queue.empty()) host_waiters_.erase(id);
    }
    // One callback may cancel the next. Each is moved out, since it may own its own Wait.
    for (const auto& weak : over) {
      if (const auto waiter = weak.lock()) std::exchange(waiter->callback, {})();
    }
  }

  std::vector<Endpoint> controllers_;
  Serial serial_ = 0;

  std::map<HostId, Switch> switches_;
  const Time started_ = io::Loop::now();
  /// When each host's database was last connected.
  HashMap<HostId, Time> left_at_;
  std::map<HostId, Duplicate> duplicates_;
  /// Managers that have no host id yet, or no longer.
  HashSet<const Manager*> unidentified_;
  HashMap<const Channel*, std::unique_ptr<Channel>> channels_;

  std::vector<std::weak_ptr<Waiter>> waiters_;
  std::map<HostId, std::deque<std::weak_ptr<Waiter>>> host_waiters_;
  /// Every host that may hold up a confirmation, so that idle hosts need not be looked at.
  HashSet<HostId> maybe_busy_;
  HashSet<HostId> to_check_;
  io::Timer checking_{loop};
  bool check_due_ = false;

  OvsdbServer ovsdb_{loop, options.probe_interval, options.leadership};
  std::unique_ptr<io::Listener> openflow_;
};

}  // namespace

std::string SwitchObserver::label(HostId id) const {
  const model::Host* host = known_host(id);
  return "host " + (host != nullptr ? quote(host->names.front()) : id.to_string());
}

Result<std::unique_ptr<Switches>> Switches::open(io::Loop& loop, const SwitchOptions& options,
                                                 SwitchObserver& observer) {
  auto switches = std::make_unique<SwitchSet>(loop, options, observer);
  if (const auto listening = switches->listen(); !listening) return std::unexpected(listening.error());
  return switches;
}

}  // namespace weft::south
