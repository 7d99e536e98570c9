// Gives the neighbours their sockets and their clock.
#include "south/bgp/speaker.hpp"

#include "base/log.hpp"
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
                 const std::map<IpAddress, model::BgpNeighbor>& neighbors) override {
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
    if (!listen_problem_.empty()) status.problems.push_back(listen_problem_);
    for (const auto& [address, link] : links_) {
      if (!link.key_problem.empty()) status.problems.push_back(link.key_problem);
      NeighborStatus& neighbor = status.neighbors.emplace_back(link.peer.status(io::Loop::now()));
      neighbor.awaited = context_.restarting && !link.peer.synchronized();
      for (const bgp::Family family : neighbor.families) neighbor.advertised += advertised(family);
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

  void dial(Link& link) {
    const model::BgpNeighbor& neighbor = link.peer.neighbor();
    io::Dial::Options options{neighbor.source, neighbor.md5_password, hop_limit(link)};
    const IpAddress& own = listen_.address;
    if (!options.source && own.family() == link.address.family() && !own.is_unspecified() &&
        !own.is_loopback()) {
      options.source = own;
    }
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

  size_t advertised(bgp::Family family) const {
    if (!advertised_) {
      auto& counts = advertised_.emplace();
      callbacks_.for_each_advertisement([&](const bgp::RouteKey& key, const bgp::Advertisement&) {
        ++counts[std::to_underlying(key.family())];
      });
    }
    return (*advertised_)[std::to_underlying(family)];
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
};

}  // namespace

std::unique_ptr<Speaker> Speaker::open(io::Loop& loop, const Endpoint& listen, model::Rib& rib,
                                       Callbacks callbacks) {
  return std::make_unique<BgpSpeaker>(loop, listen, rib, std::move(callbacks));
}

}  // namespace weft::south
