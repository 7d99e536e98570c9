#include "io/stream.hpp"

#include <netinet/tcp.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ip/unicast.hpp>
#include <boost/asio/ip/v6_only.hpp>
#include <boost/asio/post.hpp>
#include <cstring>

#include "base/log.hpp"
#include "io/keepalive_thread.hpp"
#include "io/queues.hpp"
#include "io/tls.hpp"

namespace weft::io {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

namespace {

/// One read per turn of the loop, so that no connection starves the rest.
constexpr size_t read_size = size_t{64} * 1024;
constexpr std::chrono::seconds linger_time{5};
constexpr size_t most_lingering = 2048;
constexpr std::chrono::milliseconds accept_pause{100};

tcp::endpoint to_asio(const Endpoint& endpoint) {
  ByteReader bytes(endpoint.address.bytes());
  if (endpoint.address.is_v4()) return {asio::ip::address_v4(bytes.array<4>()), endpoint.port};
  return {asio::ip::address_v6(bytes.array<16>()), endpoint.port};
}

Endpoint from_asio(const tcp::endpoint& endpoint) {
  const auto address = endpoint.address();
  if (address.is_v4()) return {{IpFamily::v4, address.to_v4().to_bytes()}, endpoint.port()};
  const IpAddress wide(IpFamily::v6, address.to_v6().to_bytes());
  const auto mapped = wide.to_v4();
  return {mapped ? IpAddress(*mapped) : wide, endpoint.port()};
}

Result<> install_md5_key(int socket, bool v6_socket, const IpAddress& peer, std::string_view key) {
  if (key.size() > TCP_MD5SIG_MAXKEYLEN)
    return fail("a TCP MD5 key has at most {} bytes", TCP_MD5SIG_MAXKEYLEN);
  tcp::endpoint address = to_asio({peer, 0});
  if (v6_socket && peer.is_v4()) {
    address.address(asio::ip::make_address_v6(asio::ip::v4_mapped, address.address().to_v4()));
  }
  tcp_md5sig option{};
  std::memcpy(&option.tcpm_addr, address.data(), address.size());
  option.tcpm_keylen = static_cast<uint16_t>(key.size());
  std::ranges::copy(key, std::begin(option.tcpm_key));
  if (setsockopt(socket, IPPROTO_TCP, TCP_MD5SIG, &option, sizeof option) == 0) return {};
  if (key.empty() && (errno == ENOENT || errno == ENOPROTOOPT)) return {};
  return fail("cannot set a TCP MD5 key for {}: {}", peer, std::system_category().message(errno));
}

void limit_hops(tcp::socket& socket, uint8_t hops) {
  error_code ignored;
  socket.set_option(asio::ip::unicast::hops(hops), ignored);
  // An IPv4 peer of an IPv6 socket follows the IPv4 option.
  const int ttl = hops;
  setsockopt(socket.native_handle(), IPPROTO_IP, IP_TTL, &ttl, sizeof ttl);
}

/// Pending waits keep it alive, so it can outlive its Stream: to end a callback, or to send its queue.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Loop& loop, tcp::socket socket)
      : keepalives_(&loop.keepalives()), socket_(std::move(socket)), linger_(loop) {
    error_code ignored;
    socket_.non_blocking(true, ignored);
    socket_.set_option(tcp::no_delay(true), ignored);
    // The rest waits in our own queue, where it is counted. A thousand full kernel buffers would exhaust
    // TCP's memory.
    constexpr int most_unsent = 128 << 10;
    setsockopt(socket_.native_handle(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, &most_unsent, sizeof(most_unsent));
  }

  ~Connection() {
    if (has_lingered_) --lingering;
  }

  tcp::socket& socket() { return socket_; }
  Keepalives& keepalives() { return *keepalives_; }

  size_t queued() const {
    const auto lock = keepalives_->lock();
    return output_.size();
  }

  void start(Stream::Handlers handlers) {
    handlers_ = std::make_shared<Stream::Handlers>(std::move(handlers));
    pause_input(false);
  }

  void pause_input(bool paused) {
    paused_ = paused && phase_ == Phase::open;
    await_input();
  }

  /// All the sends of one turn leave in one write.
  void send(auto data) {
    const auto lock = keepalives_->lock();
    if (phase_ != Phase::open || write_error_ || data.empty()) return;
    output_.push(std::move(data));
    if (std::exchange(writing_, true)) return;
    asio::post(socket_.get_executor(), [self = shared_from_this()] { self->write(); });
  }

  void flush() {
    const auto lock = keepalives_->lock();
    if (phase_ == Phase::open) write_now();
  }

  /// Goes on reading, because closing with unread input resets the connection and loses our last output.
  void finish() {
    const auto lock = keepalives_->lock();
    if (phase_ != Phase::open) return;
    if (lingering == most_lingering) {
      write_now();
      return close();
    }
    ++lingering;
    has_lingered_ = true;
    phase_ = Phase::lingering;
    linger_.after(linger_time, [this] { close(); });
    pause_input(false);
    if (writing_) {
      write_now();
    } else {
      end_output();
    }
  }

  void abandon() {
    if (phase_ == Phase::open) close();
  }

 private:
  enum class Phase : uint8_t { open, lingering, closed };

  void close() {
    const auto lock = keepalives_->lock();
    phase_ = Phase::closed;
    error_code ignored;
    socket_.close(ignored);
  }

  void end_output() {
    error_code ignored;
    socket_.shutdown(tcp::socket::shutdown_send, ignored);
  }

  /// It waits for the socket to be readable and only then reads, so that all connections can share a buffer.
  void await_input() {
    if (phase_ == Phase::closed || paused_ || input_ended_ || std::exchange(reading_, true)) return;
    socket_.async_wait(tcp::socket::wait_read, [self = shared_from_this()](const error_code& /*error*/) {
      self->reading_ = false;
      if (self->phase_ != Phase::closed && !self->paused_) self->read();
    });
  }

  void read() {
    thread_local Bytes buffer(read_size);
    error_code error;
    const size_t count = socket_.read_some(asio::buffer(buffer), error);
    if (error && error != asio::error::would_block) {
      input_ended_ = true;
      if (phase_ != Phase::open || !handlers_->on_close) return;
      if (const auto lock = keepalives_->lock(); write_error_) error = write_error_;
      std::shared_ptr(handlers_)->on_close(
          {error == asio::error::eof ? "closed by the other end" : error.message()});
      return;
    }
    if (count > 0 && phase_ == Phase::open) deliver(ByteView(buffer).first(count));
    await_input();
  }

  void deliver(ByteView fresh) {
    const auto handlers = handlers_;
    if (input_.size() == 0) {
      input_.push(fresh.subspan(handlers->on_input(fresh)));
    } else {
      input_.push(fresh);
      input_.pop(handlers->on_input(input_.view()));
    }
  }

  /// The reader reports a failed write, after the input that came before it.
  void write_now() {
    if (output_.size() == 0) return;
    error_code error;
    std::array<asio::const_buffer, SendQueue::blocks_at_once> buffers;
    std::ranges::transform(output_.front(), buffers.begin(),
                           [](ByteView block) { return asio::buffer(block.data(), block.size()); });
    output_.pop(socket_.write_some(buffers, error));
    if (!error || error == asio::error::would_block) return;
    write_error_ = error;
    output_ = {};
  }

  void write() {
    auto lock = keepalives_->lock();
    if (phase_ == Phase::closed) return;
    write_now();
    if (output_.size() > 0) {
      socket_.async_wait(tcp::socket::wait_write,
                         [self = shared_from_this()](const error_code& /*error*/) { self->write(); });
      return;
    }
    writing_ = false;
    if (phase_ == Phase::lingering) {
      end_output();
    } else if ((!write_error_ || paused_) && handlers_->on_drained) {
      lock.unlock();
      // After a failed write, this lets an owner that has paused its input resume it and see the error.
      std::shared_ptr(handlers_)->on_drained();
    }
  }

  static inline thread_local size_t lingering = 0;

  /// Its lock guards the output, and changes of phase.
  Keepalives* keepalives_;
  tcp::socket socket_;
  Timer linger_;
  /// Shared, since a handler may replace them.
  std::shared_ptr<Stream::Handlers> handlers_ = std::make_shared<Stream::Handlers>();
  ReceiveQueue input_;
  SendQueue output_;
  error_code write_error_;
  Phase phase_ = Phase::open;
  bool has_lingered_ = false;
  bool paused_ = false;
  bool reading_ = false;
  bool writing_ = false;
  bool input_ended_ = false;
};

class TcpStream final : public Stream {
 public:
  TcpStream(Loop& loop, tcp::socket socket)
      : connection_(std::make_shared<Connection>(loop, std::move(socket))) {
    error_code ignored;
    local_ = from_asio(connection_->socket().local_endpoint(ignored));
    remote_ = from_asio(connection_->socket().remote_endpoint(ignored));
  }
  ~TcpStream() override { connection_->abandon(); }

  void start(Handlers handlers) override { connection_->start(std::move(handlers)); }
  void pause_input(bool paused) override { connection_->pause_input(paused); }
  void send(ByteView data) override { connection_->send(data); }
  void hand_over(Bytes&& data) override { connection_->send(std::move(data)); }
  size_t queued() const override { return connection_->queued(); }
  void keep_alive_with(ByteView message) override {
    keepalive_ = connection_->keepalives().add(
        [connection = connection_, bytes = Bytes(message.begin(), message.end())] {
          connection->send(bytes);
          connection->flush();
        });
  }
  void flush() override { connection_->flush(); }
  void finish() override { connection_->finish(); }
  void set_hop_limit(uint8_t hops) override { limit_hops(connection_->socket(), hops); }
  Endpoint local() const override { return local_; }
  Endpoint remote() const override { return remote_; }

 private:
  std::shared_ptr<Connection> connection_;
  Endpoint local_;
  Endpoint remote_;
  Keepalives::Entry keepalive_;
};

class TcpListener final : public Listener {
 public:
  TcpListener(Loop& loop, OnAccept on_accept)
      : loop_(loop),
        acceptor_(loop.context()),
        pause_(loop),
        on_accept_(std::make_shared<OnAccept>(std::move(on_accept))) {}

  error_code listen(const tcp::endpoint& endpoint) {
    error_code error;
    acceptor_.open(endpoint.protocol(), error);
    if (!error) acceptor_.set_option(tcp::acceptor::reuse_address(true), error);
    if (!error && endpoint.address().is_v6()) acceptor_.set_option(asio::ip::v6_only(false), error);
    if (!error) acceptor_.bind(endpoint, error);
    if (!error) acceptor_.listen(tcp::acceptor::max_listen_connections, error);
    if (!error) acceptor_.non_blocking(true, error);
    if (!error) accept();
    return error;
  }

  Endpoint local() const override { return from_asio(acceptor_.local_endpoint()); }

  void mark_as_network_control() override { io::mark_as_network_control(acceptor_.native_handle()); }

  Result<> set_md5_key(const IpAddress& peer, std::string_view key) override {
    return install_md5_key(acceptor_.native_handle(), acceptor_.local_endpoint().address().is_v6(), peer,
                           key);
  }

 private:
  void accept() {
    acceptor_.async_accept(
        [this, weak = std::weak_ptr(on_accept_)](const error_code& error, tcp::socket socket) {
          const auto on_accept = weak.lock();
          if (!on_accept) return;
          const bool was_failing = std::exchange(failing_, error.failed());
          if (error) {
            // Out of descriptors, the connection stays in the backlog, and retrying at once would spin.
            if (!was_failing) log::warning("cannot accept connections on {}: {}", local(), error.message());
            pause_.after(accept_pause, [this] { accept(); });
            return;
          }
          std::vector<std::unique_ptr<Stream>> streams = accept_backlog(std::move(socket));
          accept();
          // A callback may destroy this listener, which leaves `on_accept` as the only holder.
          for (auto& stream : streams) {
            if (on_accept.use_count() > 1) (*on_accept)(std::move(stream));
          }
        });
  }

  /// If a busy loop took one connection in each turn, the last of a thousand switches would time out.
  std::vector<std::unique_ptr<Stream>> accept_backlog(tcp::socket socket) {
    constexpr size_t most_per_turn = 64;
    std::vector<std::unique_ptr<Stream>> streams;
    for (error_code error; !error; socket = acceptor_.accept(error)) {
      streams.push_back(std::make_unique<TcpStream>(loop_, std::move(socket)));
      if (streams.size() == most_per_turn) break;
    }
    return streams;
  }

  Loop& loop_;
  tcp::acceptor acceptor_;
  Timer pause_;
  /// Waits hold it weakly, which tells them whether the listener still exists.
  std::shared_ptr<OnAccept> on_accept_;
  bool failing_ = false;
};

class TcpDial final : public Dial {
 public:
  TcpDial(Loop& loop, const Endpoint& remote, const Options& options, OnDone on_done)
      : socket_(loop.context()), on_done_(std::make_shared<OnDone>(std::move(on_done))) {
    const std::weak_ptr weak = on_done_;
    if (const Result<> prepared = prepare(remote, options); !prepared) {
      loop.post([weak, why = prepared.error()] {
        if (const auto done = weak.lock()) (*done)(std::unexpected(why));
      });
      return;
    }
    socket_.async_connect(to_asio(remote), [this, weak, &loop, remote, options](const error_code& error) {
      const auto done = weak.lock();
      if (!done) return;
      if (error) return (*done)(fail("cannot connect to {}: {}", remote, error.message()));
      auto stream = std::make_unique<TcpStream>(loop, std::move(socket_));
      if (!options.tls) return (*done)(std::move(stream));
      const std::string name = options.server_name.empty() ? remote.address.to_string() : options.server_name;
      handshake_ = options.tls->secure(loop, std::move(stream), name, *done);
    });
  }

 private:
  Result<> prepare(const Endpoint& remote, const Options& options) {
    error_code error;
    socket_.open(to_asio(remote).protocol(), error);
    if (error) return fail("cannot connect to {}: {}", remote, error.message());
    if (options.source) socket_.bind(to_asio({*options.source, 0}), error);
    if (error) return fail("cannot connect from {}: {}", *options.source, error.message());
    if (options.hop_limit) limit_hops(socket_, *options.hop_limit);
    if (options.network_control) mark_as_network_control(socket_.native_handle());
    if (options.md5_key.empty()) return {};
    return install_md5_key(socket_.native_handle(), !remote.address.is_v4(), remote.address, options.md5_key);
  }

  tcp::socket socket_;
  std::shared_ptr<OnDone> on_done_;
  std::unique_ptr<Dial> handshake_;
};

}  // namespace

Result<std::unique_ptr<Listener>> Listener::open(Loop& loop, const Endpoint& endpoint, OnAccept on_accept,
                                                 std::shared_ptr<const Tls> tls) {
  if (tls) on_accept = Tls::accepting(loop, std::move(tls), std::move(on_accept));
  auto listener = std::make_unique<TcpListener>(loop, std::move(on_accept));
  if (const error_code error = listener->listen(to_asio(endpoint))) {
    return fail("cannot listen on {}: {}", endpoint, error.message());
  }
  return listener;
}

std::unique_ptr<Dial> Dial::start(Loop& loop, const Endpoint& remote, const Options& options,
                                  OnDone on_done) {
  return std::make_unique<TcpDial>(loop, remote, options, std::move(on_done));
}

void mark_as_network_control(int socket) {
  const int value = network_control_class;
  setsockopt(socket, IPPROTO_IP, IP_TOS, &value, sizeof value);
  setsockopt(socket, IPPROTO_IPV6, IPV6_TCLASS, &value, sizeof value);
}

}  // namespace weft::io
