// TCP connections, plain or with TLS, as byte streams.
#pragma once

#include "base/address.hpp"
#include "io/loop.hpp"

namespace weft::io {

class Tls;

/// CS6, the class of routing protocols (RFC 4594 section 3.2), as a whole TOS byte.
constexpr int network_control_class = 0xc0;
/// For a socket of either family.
void mark_as_network_control(int socket);

/// Abstract so that tests can stand in for the other end.
class Stream {
 public:
  struct Handlers {
    /// Gets all unconsumed input and returns how many bytes it consumed. It must limit what it leaves.
    std::function<size_t(ByteView input)> on_input;
    /// At most once, and never from inside a call to this stream.
    std::function<void(const Error& why)> on_close;
    /// Optional: everything queued has gone to the kernel.
    std::function<void()> on_drained;
  };

  virtual ~Stream() = default;
  /// A later call replaces the handlers, and ends a pause.
  virtual void start(Handlers handlers) = 0;
  /// While paused, input and a close by the peer wait in the kernel, which slows the sender.
  virtual void pause_input(bool /*paused*/) {}
  /// Never blocks. The caller bounds the queue by watching queued().
  virtual void send(ByteView data) = 0;
  /// The same, without a copy where that is possible.
  virtual void hand_over(Bytes&& data) { send(data); }
  virtual size_t queued() const = 0;
  /// Has the keepalive thread send `message` while the loop is held up. Each send() must then be of whole
  /// messages.
  virtual void keep_alive_with(ByteView /*message*/) {}
  /// For keepalives: gives the kernel what is queued, without waiting for the loop.
  virtual void flush() {}
  /// Stops all callbacks. What is queued gets a few seconds to leave, even if this object is destroyed.
  virtual void finish() = 0;
  virtual void set_hop_limit(uint8_t hops) = 0;
  virtual Endpoint local() const = 0;
  virtual Endpoint remote() const = 0;
  /// The DNS names in the peer's verified certificate, or else its common name. None without a certificate.
  virtual std::span<const std::string> peer_names() const { return {}; }
};

class Listener {
 public:
  using OnAccept = std::function<void(std::unique_ptr<Stream>)>;

  /// The unspecified IPv6 address takes both families; IPv4 peers are then reported as plain IPv4.
  /// With `tls`, a stream is handed over after its handshake.
  static Result<std::unique_ptr<Listener>> open(Loop& loop, const Endpoint& endpoint, OnAccept on_accept,
                                                std::shared_ptr<const Tls> tls = {});
  virtual ~Listener() = default;
  virtual Endpoint local() const = 0;
  /// TCP MD5 for one peer (RFC 2385). An empty key removes it.
  virtual Result<> set_md5_key(const IpAddress& peer, std::string_view key) = 0;
  /// The connections that it accepts inherit this.
  virtual void mark_as_network_control() {}
};

/// A host's addresses: at least one, the preferred first. It blocks while the system's resolver works.
Result<std::vector<IpAddress>> resolve(const std::string& host);

/// A connection attempt.
class Dial {
 public:
  struct Options {
    std::optional<IpAddress> source;
    std::string md5_key;
    std::optional<uint8_t> hop_limit;
    std::shared_ptr<const Tls> tls;
    /// What the server's certificate must name, if not the address that is dialled.
    std::string server_name;
    bool network_control = false;
  };
  /// Never called from inside start().
  using OnDone = std::function<void(Result<std::unique_ptr<Stream>>)>;

  static std::unique_ptr<Dial> start(Loop& loop, const Endpoint& remote, const Options& options,
                                     OnDone on_done);
  virtual ~Dial() = default;
};

}  // namespace weft::io
