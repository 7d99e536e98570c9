#include "api/openstack/websocket.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/websocket/stream.hpp>

namespace weft::api {
namespace {

/// Lives for as long as an operation on its socket is outstanding.
class WebSocket : public std::enable_shared_from_this<WebSocket> {
 public:
  WebSocket(io::Loop& loop, std::unique_ptr<MessageSource> source)
      : stream_(loop.context()), source_(std::move(source)) {}

  void start(int descriptor, std::string_view key) {
    namespace http = boost::beast::http;
    Failure error;
    // The protocol matters only to calls that give an address, and none is made.
    stream_.next_layer().assign(boost::asio::ip::tcp::v6(), descriptor, error);
    if (error) {
      ::close(descriptor);
      return;
    }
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
    });
  }

 private:
  using Failure = boost::system::error_code;

  // Only a pending read answers pings and the closing handshake.
  void read() {
    input_.clear();
    stream_.async_read(input_, [self = shared_from_this()](Failure failure, size_t /*size*/) {
      if (!failure) return self->read();
      self->stream_.next_layer().close(failure);
    });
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

  boost::beast::websocket::stream<boost::asio::ip::tcp::socket, false> stream_;
  std::unique_ptr<MessageSource> source_;
  boost::beast::flat_buffer input_;
  std::string output_;
};

}  // namespace

void serve_websocket(io::Loop& loop, int descriptor, std::string_view key,
                     std::unique_ptr<MessageSource> source) {
  std::make_shared<WebSocket>(loop, std::move(source))->start(descriptor, key);
}

}  // namespace weft::api
