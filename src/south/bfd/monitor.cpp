#include "south/bfd/monitor.hpp"

#include <poll.h>

#include <random>

#include "io/loop.hpp"

namespace weft::south {
namespace {

/// How soon the thread notices a new configuration, or that it must stop.
constexpr std::chrono::milliseconds longest_wait{50};
/// So that a flood cannot hold up the timers.
constexpr unsigned most_reads_per_turn = 512;

uint16_t port_for(const model::BfdTerms& terms) {
  return terms.multihop ? packet::bfd_multihop_port : packet::bfd_port;
}

Endpoint listener_for(const IpAddress& peer, const model::BfdTerms& terms) {
  return {IpAddress::unspecified(peer.family()), port_for(terms)};
}

}  // namespace

std::vector<std::string> BfdMonitor::configure(const std::map<IpAddress, Peer>& peers) {
  if (peers.empty()) thread_ = {};
  const std::scoped_lock lock(mutex_);
  std::erase_if(sessions_, [&](const auto& entry) {
    const auto& [address, running] = entry;
    const model::BfdTerms& terms = running.session.terms();
    const auto wanted = peers.find(address);
    if (wanted != peers.end() && wanted->second.source == running.source &&
        wanted->second.terms.multihop == terms.multihop)
      return false;
    // No later packet will repeat it.
    for (unsigned copy = 0; copy < terms.multiplier; ++copy)
      running.sender->send({address, port_for(terms)}, build_bfd(running.session.farewell()));
    return true;
  });
  std::erase_if(listeners_, [&](const auto& listener) {
    return std::ranges::none_of(peers, [&](const auto& peer) {
      return listener_for(peer.first, peer.second.terms) == listener.first;
    });
  });
  std::vector<std::string> problems;
  for (const auto& [address, peer] : peers) {
    if (const auto found = sessions_.find(address); found != sessions_.end()) {
      found->second.session.configure(peer.terms);
    } else if (const Result<> started = start(address, peer); !started) {
      problems.push_back(fmt::format("there is no BFD to {}: {}", address, started.error().message));
    }
  }
  if (!sessions_.empty() && !thread_.joinable())
    thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  return problems;
}

Result<> BfdMonitor::start(const IpAddress& address, const Peer& peer) {
  if (const Endpoint local = listener_for(address, peer.terms); !listeners_.contains(local)) {
    auto listener = io::DatagramSocket::open(local);
    if (!listener) return std::unexpected(listener.error());
    listeners_[local] = std::move(*listener);
  }
  std::random_device random;
  for (unsigned tries = 1;; ++tries) {
    // RFC 5881 section 4.
    const auto port = std::uniform_int_distribution<uint16_t>(49152, UINT16_MAX)(random);
    auto sender =
        io::DatagramSocket::open({peer.source.value_or(IpAddress::unspecified(address.family())), port});
    if (!sender && tries == 16) return std::unexpected(sender.error());
    if (!sender) continue;
    // A packet must also come from its session's peer, so two sessions may share a discriminator.
    sessions_.emplace(address, Running{{random() | 1, peer.terms}, peer.source, std::move(*sender)});
    return {};
  }
}

std::optional<BfdSession::State> BfdMonitor::state_of(const IpAddress& peer) const {
  const std::scoped_lock lock(mutex_);
  const auto found = sessions_.find(peer);
  return found != sessions_.end() ? std::optional(found->second.session.state()) : std::nullopt;
}

void BfdMonitor::read(const Endpoint& local, const io::DatagramSocket& socket) {
  for (unsigned count = 0; count < most_reads_per_turn; ++count) {
    const auto datagram = socket.receive();
    if (!datagram) return;
    const auto found = sessions_.find(datagram->source);
    const auto packet = packet::parse_bfd(datagram->payload);
    if (found == sessions_.end() || !packet) continue;
    BfdSession& session = found->second.session;
    // RFC 5881 section 5: a router between would have lowered the hop limit.
    if (local.port != port_for(session.terms()) ||
        (!session.terms().multihop && datagram->hop_limit != UINT8_MAX))
      continue;
    if (packet->your_discriminator != 0 && packet->your_discriminator != session.discriminator()) continue;
    if (const auto failure = session.receive(*packet, io::Loop::now())) on_failure_(found->first, *failure);
  }
}

void BfdMonitor::run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    std::vector<pollfd> waits;
    // From before the reading, so that a pause of this thread is never held against a peer.
    const Time now = io::Loop::now();
    Time next = now + longest_wait;
    {
      const std::scoped_lock lock(mutex_);
      for (const auto& [local, socket] : listeners_) {
        read(local, *socket);
        waits.push_back({.fd = socket->descriptor(), .events = POLLIN});
      }
      for (auto& [address, running] : sessions_) {
        BfdSession& session = running.session;
        if (const auto failure = session.check(now)) on_failure_(address, *failure);
        while (const auto packet = session.transmit(now))
          running.sender->send({address, port_for(session.terms())}, build_bfd(*packet));
        next = std::clamp(session.deadline(), now, next);
      }
    }
    poll(waits.data(), waits.size(),
         static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(next - now).count()));
  }
}

}  // namespace weft::south
