// Runs the BFD sessions, on a thread of their own so that a busy loop does not silence them.
#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <thread>

#include "io/datagram.hpp"
#include "south/bfd/session.hpp"

namespace weft::south {

/// Destroying it sends no AdminDown, which some peers take for a failure that ends a graceful restart.
class BfdMonitor {
 public:
  struct Peer {
    model::BfdTerms terms;
    std::optional<IpAddress> source;
  };
  /// Called on the monitor's thread.
  using OnFailure = std::function<void(const IpAddress& peer, const BfdFailure&)>;

  explicit BfdMonitor(OnFailure on_failure) : on_failure_(std::move(on_failure)) {}

  /// Returns why some sessions could not start. A later call tries those again.
  std::vector<std::string> configure(const std::map<IpAddress, Peer>& peers);
  std::optional<BfdSession::State> state_of(const IpAddress& peer) const;

 private:
  struct Running {
    BfdSession session;
    std::optional<IpAddress> source;
    std::unique_ptr<io::DatagramSocket> sender;
  };

  Result<> start(const IpAddress& address, const Peer& peer);
  void run(const std::stop_token& stop);
  void read(const Endpoint& local, const io::DatagramSocket& socket);

  OnFailure on_failure_;
  mutable std::mutex mutex_;
  std::map<IpAddress, Running> sessions_;
  std::map<Endpoint, std::unique_ptr<io::DatagramSocket>> listeners_;
  std::jthread thread_;
};

}  // namespace weft::south
