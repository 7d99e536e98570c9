#include "api/openstack/websocket.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/beast/core/bind_handler.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/websocket/stream.hpp>

namespace weft::api {
namespace {

/// An io::Stream in the shape that Beast wants.
class AsioStream {
 public:
  using executor_type = boost::asio::io_context::executor_type;  // NOLINT(readability-identifier-naming)

  AsioStream(io::Loop& loop, std::unique_ptr<io::Stream> stream)
      : executor_(loop.context().get_executor()), stream_(std::move(stream)) {
    stream_->start({.on_input =
                        [this](ByteView input) {
                          ByteWriter(input_).bytes(input);
                          stream_->pause_input(true);
                          resume(reading_);
                          return input.size();
                        },
                    .on_close = [this](const Error& /*why*/) { close(); },
                    .on_drained = [this] { resume(writing_); }});
  }

  executor_type get_executor() const { return executor_; }

  template <class Buffers, class Handler>
  void async_read_some(const Buffers& buffers, Handler&& handler) {
    reading_ = [this, buffers, done = std::forward<Handler>(handler)]() mutable {
      const size_t size = boost::asio::buffer_copy(buffers, boost::asio::buffer(input_));
      input_.erase(input_.begin(), input_.begin() + static_cast<ptrdiff_t>(size));
      complete(std::move(done), size);
    };
    if (closed_ || !input_.empty()) return resume(reading_);
    stream_->pause_input(false);
  }

  template <class Buffers, class Handler>
  void async_write_some(const Buffers& buffers, Handler&& handler) {
    Bytes bytes(boost::asio::buffer_size(buffers));
    boost::asio::buffer_copy(boost::asio::buffer(bytes), buffers);
    stream_->send(bytes);
    writing_ = [this, size = bytes.size(), done = std::forward<Handler>(handler)]() mutable {
      complete(std::move(done), size);
    };
    if (closed_ || bytes.empty()) resume(writing_);
  }

  void close() {
    closed_ = true;
    stream_->finish();
    resume(reading_);
    resume(writing_);
  }

  template <class Handler>
  friend void async_teardown(boost::beast::role_type /*role*/, AsioStream& stream, Handler&& handler) {
    stream.close();
    boost::asio::post(stream.executor_, boost::beast::bind_front_handler(std::forward<Handler>(handler),
                                                                         boost::system::error_code()));
  }
  friend void beast_close_socket(AsioStream& stream) { stream.close(); }

 private:
  using Operation = std::move_only_function<void()>;

  static void resume(Operation& operation) {
    if (operation) std::exchange(operation, nullptr)();
  }

  template <class Handler>
  void complete(Handler handler, size_t size) {
    boost::system::error_code error;
    if (closed_) error = boost::asio::error::eof;
    boost::asio::post(executor_, boost::beast::bind_front_handler(std::move(handler), error, size));
  }

  executor_type executor_;
  std::unique_ptr<io::Stream> stream_;
  Bytes input_;
  Operation reading_;
  Operation writing_;
  bool closed_ = false;
};

/// Lives for as long as an operation on its socket is outstanding.
class WebSocket : public std::enable_shared_from_this<WebSocket> {
 public:
  WebSocket(io::Loop& loop, std::unique_ptr<io::Stream> stream, std::unique_ptr<MessageSource> source)
      : stream_(loop, std::move(stream)), source_(std::move(source)), checking_(loop) {}

  void start(std::string_view key) {
    namespace http = boost::beast::http;
    // With pings, so that a client that vanished is noticed.
    stream_.set_option(
        boost::beast::websocket::stream_base::timeout::suggested(boost::beast::role_type::server));
    stream_.read_message_max(1024);
    http::request<http::empty_body> request(http::verb::get, "/", 11);
    request.set(http::field::host, "weft");
    request.set(http::field::connection, "upgrade");
    request.set(http::field::upgrade, "websocket");
    request.set(http::field::sec_websocket_version, "13");
    request.set(http::field::sec_websocket_key, key);
    stream_.async_accept(request, [self = shared_from_this()](Failure failure) {
      if (failure) return;
      self->read();
      self->write();
      self->check_source();
    });
  }

 private:
  using Failure = boost::system::error_code;

  // Only a pending read answers pings and the closing handshake.
  void read() {
    input_.clear();
    stream_.async_read(input_, [self = shared_from_this()](Failure failure, size_t /*size*/) {
      if (!failure) return self->read();
      self->stream_.next_layer().close();
    });
  }

  void check_source() {
    if (source_->has_ended()) return stream_.next_layer().close();
    checking_.after(std::chrono::seconds(1), [this] { check_source(); });
  }

  void write() {
    auto message = source_->next([weak = weak_from_this()] {
      if (const auto self = weak.lock()) self->write();
    });
    if (!message) return;
    output_ = std::move(*message);
    stream_.async_write(boost::asio::buffer(output_),
                        [self = shared_from_this()](Failure failure, size_t /*size*/) {
                          if (!failure) self->write();
                        });
  }

  boost::beast::websocket::stream<AsioStream, false> stream_;
  std::unique_ptr<MessageSource> source_;
  io::Timer checking_;
  boost::beast::flat_buffer input_;
  std::string output_;
};

}  // namespace

void serve_websocket(io::Loop& loop, std::unique_ptr<io::Stream> stream, std::string_view key,
                     std::unique_ptr<MessageSource> source) {
  std::make_shared<WebSocket>(loop, std::move(stream), std::move(source))->start(key);
}

}  // namespace weft::api
