// Gives the neighbours their sockets and their clock.
#include "south/bgp/speaker.hpp"

#include "base/log.hpp"
#include "south/bfd/monitor.hpp"
#include "south/bgp/peer.hpp"

namespace weft::south {
namespace {

constexpr size_t sweep_per_turn = 8192;
constexpr std::chrono::seconds listen_retry{5};
/// An alarm that is later than this shows that the loop was held up.
constexpr std::chrono::milliseconds usual_lateness{500};

/// A timer that is only ever brought forward. One that was set again at each read might never fire.
class BgpAlarm {
 public:
  BgpAlarm(io::Loop& loop, std::function<void()> task) : timer_(loop), task_(std::move(task)) {}

  void no_later_than(Time when) {
    if (when >= due_) return;
    due_ = when;
    const Time now = io::Loop::now();
    expected_ = std::max(when, now);
    timer_.after(expected_ - now, [this] {
      due_ = Time::max();
      task_();
    });
  }
  void soon() { no_later_than(Time::min()); }
  /// For the task to ask.
  Duration lateness(Time now) const { return now - expected_; }

 private:
  io::Timer timer_;
  std::function<void()> task_;
  Time due_ = Time::max();
  Time expected_;
};

class BgpSpeaker final : public Speaker {
 public:
  BgpSpeaker(io::Loop& loop, const Endpoint& listen, model::Rib& rib, Callbacks callbacks)
      : loop_(loop),
        listen_(listen),
        callbacks_(std::move(callbacks)),
        context_{.rib = rib,
                 .advertisements = {callbacks_.for_each_advertisement, callbacks_.find_advertisement}},
        reported_version_(rib.version()) {}

  void configure(const std::optional<model::BgpRouter>& router,
                 const std::map<IpAddress, model::BgpNeighbor>& neighbors,
                 const std::optional<model::BfdTerms>& bfd_for_all) override {
    const Time now = io::Loop::now();
    if (!started_) started_ = now;
    router_ = router;
    for (auto link = links_.begin(); link != links_.end();) {
      if (router && neighbors.contains(link->first)) {
        ++link;
        continue;
      }
      link->second.peer.reset(bgp::Reason::deconfigured, now);
      install_key(link->second, {});
      link = links_.erase(link);
    }
    housekeeping_.soon();
    bfd_peers_.clear();
    for (const auto& [address, neighbor] : neighbors) {
      if (const auto terms = neighbor.bfd_terms(bfd_for_all); terms && router)
        bfd_peers_[address] = {*terms, source_for(address, neighbor)};
    }
    start_bfd();
    if (!router) {
      listener_.reset();
      listen_problem_.clear();
      return;
    }
    for (const auto& [address, neighbor] : neighbors) {
      Link& link = links_.try_emplace(address, *this, address, *router, neighbor, now).first->second;
      link.peer.configure(*router, neighbor, now);
      install_key(link, neighbor.md5_password);
      follow(link);
    }
    listen();
  }

  void advertisements_changed(std::span<const bgp::RouteKey> keys) override {
    if (keys.empty()) return;
    advertised_.reset();
    for (auto& [address, link] : links_) {
      link.peer.advertisements_changed(keys);
      link.alarm.no_later_than(link.peer.deadline());
    }
  }

  void set_med_offset(uint32_t offset) override {
    if (std::exchange(context_.med_offset, offset) == offset) return;
    for (auto& [address, link] : links_) {
      link.peer.update_export_policy();
      link.alarm.no_later_than(link.peer.deadline());
    }
  }

  void for_each_dropped(
      const std::function<void(const bgp::RouteKey&, const DroppedRoute&)>& visit) const override {
    for (const auto& [address, link] : links_) {
      for (const auto& [key, route] : link.peer.dropped()) visit(key, route);
    }
  }

  void withhold_end_of_rib(bool withhold) override {
    if (std::exchange(context_.advertisements.complete, !withhold) || withhold) return;
    for (auto& [address, link] : links_) link.alarm.soon();
  }

  bool reset(const IpAddress& neighbor) override {
    const auto found = links_.find(neighbor);
    if (found == links_.end()) return false;
    found->second.peer.reset(bgp::Reason::administrative_reset, io::Loop::now());
    follow(found->second);
    return true;
  }

  SpeakerStatus status() const override {
    SpeakerStatus status;
    if (listener_) status.listening = listener_->local();
    status.problems = bfd_problems_;
    if (!listen_problem_.empty()) status.problems.push_back(listen_problem_);
    for (const auto& [address, link] : links_) {
      if (!link.key_problem.empty()) status.problems.push_back(link.key_problem);
      NeighborStatus& neighbor = status.neighbors.emplace_back(link.peer.status(io::Loop::now()));
      neighbor.awaited = context_.restarting && !link.peer.synchronized();
      if (const auto state = bfd_.state_of(address)) neighbor.bfd = name_of(*state);
      neighbor.advertised = advertised(link.peer.neighbor(), bgp::FamilySet(neighbor.families));
    }
    return status;
  }

 private:
  struct Link {
    Link(BgpSpeaker& speaker, const IpAddress& remote, const model::BgpRouter& router,
         const model::BgpNeighbor& neighbor, Time now)
        : address(remote),
          peer(speaker.context_, remote, router, neighbor, now),
          alarm(speaker.loop_, [this, &speaker] {
            const Time fired = io::Loop::now();
            if (const Duration late = alarm.lateness(fired); late > usual_lateness)
              peer.extend_hold_timer(late, fired);
            peer.tick(fired);
            speaker.follow(*this);
          }) {}

    IpAddress address;
    BgpPeer peer;
    BgpAlarm alarm;
    std::unique_ptr<io::Dial> dial;
    std::string key_problem;
  };

  void listen() {
    if (listener_ || !router_) return;
    auto listener = io::Listener::open(loop_, listen_, [this](auto stream) { accept(std::move(stream)); });
    if (!listener) {
      const std::string problem = fmt::format("BGP only dials its neighbours: {}", listener.error().message);
      if (std::exchange(listen_problem_, problem) != problem) log::warning("{}", problem);
      relisten_.no_later_than(io::Loop::now() + listen_retry);
      return;
    }
    listener_ = std::move(*listener);
    listener_->mark_as_network_control();
    listen_problem_.clear();
    for (auto& [address, link] : links_) install_key(link, link.peer.neighbor().md5_password);
  }

  void install_key(Link& link, std::string_view key) {
    link.key_problem.clear();
    if (!listener_ || (listen_.address.is_v4() && !link.address.is_v4())) return;
    if (const Result<> set = listener_->set_md5_key(link.address, key); !set)
      link.key_problem = set.error().message;
  }

  void accept(std::unique_ptr<io::Stream> stream) {
    const auto found = links_.find(stream->remote().address);
    // Without its key in place, the connection has proved nothing.
    if (found == links_.end() || !found->second.key_problem.empty()) {
      log::debug("refused a BGP connection from {}", stream->remote());
      return;
    }
    if (const auto hops = hop_limit(found->second)) stream->set_hop_limit(*hops);
    attach(found->second, std::move(stream), false);
  }

  std::optional<uint8_t> hop_limit(const Link& link) const {
    const model::BgpNeighbor& neighbor = link.peer.neighbor();
    if (!router_ || neighbor.as == router_->as) return std::nullopt;
    return std::max<uint8_t>(neighbor.multihop.value_or(1), 1);
  }

  std::optional<IpAddress> source_for(const IpAddress& address, const model::BgpNeighbor& neighbor) const {
    const IpAddress& own = listen_.address;
    const bool suits = own.family() == address.family() && !own.is_unspecified() && !own.is_loopback();
    return !neighbor.source && suits ? own : neighbor.source;
  }

  void start_bfd() {
    bfd_problems_ = bfd_.configure(bfd_peers_);
    if (!bfd_problems_.empty()) bfd_retry_.no_later_than(io::Loop::now() + listen_retry);
  }

  /// On BFD's thread. The loop first reads what is ready, which may be the close of a peer that restarts.
  void on_bfd_failure(const IpAddress& address, const BfdFailure& failure) {
    loop_.post([this, weak = std::weak_ptr(alive_), address, failure] {
      if (weak.expired()) return;
      const auto found = links_.find(address);
      if (found == links_.end()) return;
      log::warning("BFD to {} is down", address);
      found->second.peer.bfd_failed(failure, io::Loop::now());
      follow(found->second);
    });
  }

  void dial(Link& link) {
    const model::BgpNeighbor& neighbor = link.peer.neighbor();
    const io::Dial::Options options{.source = source_for(link.address, neighbor),
                                    .md5_key = neighbor.md5_password,
                                    .hop_limit = hop_limit(link),
                                    .network_control = true};
    link.dial = io::Dial::start(loop_, {link.address, neighbor.port}, options, [this, &link](auto stream) {
      if (stream) {
        attach(link, std::move(*stream), true);
      } else {
        link.peer.dial_failed(stream.error(), io::Loop::now());
        follow(link);
      }
    });
  }

  void attach(Link& link, std::unique_ptr<io::Stream> owned, bool dialled) {
    io::Stream& stream = *owned;
    stream.start({.on_input =
                      [this, &link, &stream](ByteView input) {
                        const size_t consumed = link.peer.input(stream, input, io::Loop::now());
                        follow(link);
                        return consumed;
                      },
                  .on_close =
                      [this, &link, &stream](const Error& why) {
                        link.peer.closed(stream, why, io::Loop::now());
                        follow(link);
                      },
                  .on_drained = [&link] { link.alarm.no_later_than(link.peer.deadline()); }});
    link.peer.connected(std::move(owned), dialled, io::Loop::now());
    follow(link);
  }

  /// Does what a neighbour wants after an event.
  void follow(Link& link) {
    if (!link.peer.dialling()) {
      link.dial.reset();
    } else if (!link.dial) {
      dial(link);
    }
    link.alarm.no_later_than(link.peer.deadline());
    housekeeping_.soon();
  }

  /// The owner hears of the RIB only from here, where it is free to call back.
  void do_housekeeping() {
    model::Rib& rib = context_.rib;
    rib.sweep(sweep_per_turn);
    if (rib.needs_sweep()) housekeeping_.soon();
    if (std::exchange(reported_version_, rib.version()) != rib.version()) callbacks_.on_rib_changed();

    if (!context_.restarting || !started_) return;
    const Time limit = *started_ + (router_ ? router_->stale_time : Duration{});
    if (io::Loop::now() < limit &&
        !std::ranges::all_of(links_, [](const auto& link) { return link.second.peer.synchronized(); })) {
      convergence_limit_.no_later_than(limit);
      return;
    }
    context_.restarting = false;
    callbacks_.on_converged();
  }

  size_t advertised(const model::BgpNeighbor& neighbor, bgp::FamilySet families) const {
    families.erase(bgp::Family::rt_constraint);
    size_t count = 0;
    if (!neighbor.prefixes_out.empty()) {
      const ExportPolicy policy = ExportPolicy::of(neighbor, 0);
      callbacks_.for_each_advertisement([&](const bgp::RouteKey& key, const bgp::Advertisement&) {
        count += static_cast<size_t>(families.contains(key.family()) && policy.permits(key));
      });
      return count;
    }
    if (!advertised_ && !families.empty()) {
      auto& counts = advertised_.emplace();
      callbacks_.for_each_advertisement([&](const bgp::RouteKey& key, const bgp::Advertisement&) {
        ++counts[std::to_underlying(key.family())];
      });
    }
    for (const bgp::Family family : families.list()) count += advertised_.value()[std::to_underlying(family)];
    return count;
  }

  io::Loop& loop_;
  Endpoint listen_;
  Callbacks callbacks_;
  BgpContext context_;
  uint64_t reported_version_;
  std::optional<Time> started_;
  std::optional<model::BgpRouter> router_;
  std::map<IpAddress, Link> links_;
  std::unique_ptr<io::Listener> listener_;
  std::string listen_problem_;
  /// By family, counted when status() asks.
  mutable std::optional<std::array<size_t, bgp::all_families.size()>> advertised_;
  BgpAlarm housekeeping_{loop_, [this] { do_housekeeping(); }};
  BgpAlarm convergence_limit_{loop_, [this] { housekeeping_.soon(); }};
  BgpAlarm relisten_{loop_, [this] { listen(); }};
  std::map<IpAddress, BfdMonitor::Peer> bfd_peers_;
  std::vector<std::string> bfd_problems_;
  BgpAlarm bfd_retry_{loop_, [this] { start_bfd(); }};
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
  BfdMonitor bfd_{std::bind_front(&BgpSpeaker::on_bfd_failure, this)};
};

}  // namespace

std::unique_ptr<Speaker> Speaker::open(io::Loop& loop, const Endpoint& listen, model::Rib& rib,
                                       Callbacks callbacks) {
  return std::make_unique<BgpSpeaker>(loop, listen, rib, std::move(callbacks));
}

}  // namespace weft::south
