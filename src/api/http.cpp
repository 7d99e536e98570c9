#include "api/http.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/url/parse.hpp>

#include "base/log.hpp"

namespace weft::api {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using boost::system::error_code;
using Socket = asio::basic_stream_socket<asio::ip::tcp, asio::io_context::executor_type>;
using Acceptor = asio::basic_socket_acceptor<asio::ip::tcp, asio::io_context::executor_type>;

/// What a listener's connections share.
struct Site {
  io::Loop* loop;
  HttpListener::Handlers handlers;
  HttpLimits limits;
  size_t connections = 0;
  bool open = true;
};

Method method_of(http::verb verb) {
  switch (verb) {
    case http::verb::head:
    case http::verb::get: return Method::get;
    case http::verb::post: return Method::post;
    case http::verb::put: return Method::put;
    case http::verb::patch: return Method::patch;
    case http::verb::delete_: return Method::erase;
    default: return Method::other;
  }
}

bool read_target(std::string_view target, Request& request) {
  const auto url = boost::urls::parse_origin_form(target);
  if (!url) return false;
  for (std::string segment : url->segments()) {
    if (!segment.empty()) request.path.push_back(std::move(segment));
  }
  for (const auto& parameter : url->params()) request.query[parameter.key] = parameter.value;
  return true;
}

/// Lives for as long as an operation on its socket, or a Reply, is outstanding. Only read() and write() touch
/// the stream, so TLS would go there.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(std::shared_ptr<Site> site, Socket socket)
      : site_(std::move(site)), socket_(std::move(socket)), deadline_(*site_->loop) {
    ++site_->connections;
  }
  ~Connection() { --site_->connections; }

  void start() {
    error_code ignored;
    socket_.set_option(asio::ip::tcp::no_delay(true), ignored);
    if (site_->connections <= site_->limits.connections) return next_request();
    respond(refuse(503, fmt::format("the limit of {} connections is reached", site_->limits.connections)));
  }

 private:
  using Step = void (Connection::*)();

  void next_request() {
    parser_.emplace();
    parser_->header_limit(site_->limits.header_bytes);
    parser_->body_limit(site_->limits.body_bytes);
    request_ = {};
    admitted_ = false;
    expire_after(site_->limits.idle);
    parse();
  }

  void parse() {
    while (input_.size() > 0 && !parser_->is_done()) {
      error_code error;
      input_.consume(parser_->put(input_.data(), error));
      if (error == http::error::need_more) break;
      if (error) return refuse_malformed(error);
      if (!admitted_ && parser_->is_header_done()) return admit();
    }
    if (parser_->is_done()) return serve();
    if (admitted_) expire_after(site_->limits.idle);
    read(&Connection::parse);
  }

  void refuse_malformed(const error_code& error) {
    if (!admitted_) read_target(parser_->get().target(), request_);
    if (error == http::error::body_limit) {
      respond(refuse(413, fmt::format("the body is larger than {} bytes", site_->limits.body_bytes)));
    } else if (error == http::error::header_limit) {
      respond(refuse(431, fmt::format("the header is larger than {} bytes", site_->limits.header_bytes)));
    } else {
      respond(refuse(400, "the request is not HTTP: " + error.message()));
    }
  }

  void admit() {
    const auto& head = parser_->get();
    request_.method = method_of(head.method());
    if (!read_target(head.target(), request_)) return respond(refuse(400, "the path is not a valid URL"));
    Credentials credentials{.authorization = head[http::field::authorization],
                            .host = head[http::field::host]};
    if (head.count(http::field::origin) != 0) credentials.origin = head[http::field::origin];
    if (auto answer = site_->handlers.admit(request_, credentials)) return respond(std::move(*answer));
    admitted_ = true;
    if (parser_->is_done() || !boost::beast::iequals(head[http::field::expect], "100-continue"))
      return parse();
    output_ = "HTTP/1.1 100 Continue\r\n\r\n";
    write(0, &Connection::parse);
  }

  void serve() {
    deadline_.cancel();
    Request request{request_.method, request_.path, std::move(request_.query),
                    std::move(parser_->get().body())};
    const auto& head = parser_->get();
    request.host = head[http::field::host];
    if (boost::beast::iequals(head[http::field::upgrade], "websocket") &&
        head[http::field::sec_websocket_version] == "13") {
      request.websocket_key = head[http::field::sec_websocket_key];
    }
    site_->handlers.serve(std::move(request), [self = shared_from_this()](Response response) {
      self->respond(std::move(response));
    });
  }

  void respond(Response response) {
    if (response.take_socket) return response.take_socket(socket_.release());
    const bool keep = parser_ && parser_->is_done() && parser_->keep_alive();
    if (response.is_refusal()) response.body = refusal_body(request_.path, response);
    const std::string_view reason = http::obsolete_reason(http::int_to_status(response.status));
    output_ = fmt::format("HTTP/1.1 {} {}\r\nConnection: {}\r\n", response.status, reason,
                          keep ? "keep-alive" : "close");
    if (response.status == 401) output_ += "WWW-Authenticate: Basic realm=\"weft\"\r\n";
    if (!response.allowed.empty()) output_ += fmt::format("Allow: {}\r\n", response.allowed);
    if (!response.location.empty()) output_ += fmt::format("Location: {}\r\n", response.location);
    if (!response.body.empty()) {
      output_ +=
          fmt::format("Content-Type: {}\r\nX-Content-Type-Options: nosniff\r\n", response.content_type);
    }
    if (response.status != 204) output_ += fmt::format("Content-Length: {}\r\n", response.body.size());
    output_ += "\r\n";
    if (!parser_ || parser_->get().method() != http::verb::head) output_ += response.body;
    write(0, keep ? &Connection::next_request : &Connection::linger);
  }

  // Closing with unread input sends a reset, which can destroy the response (RFC 9112 section 9.6).
  void linger() {
    error_code ignored;
    socket_.shutdown(Socket::shutdown_send, ignored);
    expire_after(std::chrono::seconds(5));
    discard();
  }

  void discard() {
    input_.clear();
    read(&Connection::discard);
  }

  void read(Step next) {
    const size_t room = admitted_ ? size_t{64} << 10 : size_t{4} << 10;
    socket_.async_read_some(input_.prepare(room),
                            [self = shared_from_this(), next](error_code error, size_t size) {
                              self->input_.commit(size);
                              if (!error && self->site_->open) (*self.*next)();
                            });
  }

  void write(size_t from, Step next) {
    expire_after(site_->limits.idle);
    socket_.async_write_some(asio::buffer(output_) + from,
                             [self = shared_from_this(), from, next](error_code error, size_t size) {
                               if (error || !self->site_->open) return;
                               if (from + size < self->output_.size()) return self->write(from + size, next);
                               self->output_.clear();
                               self->output_.shrink_to_fit();
                               (*self.*next)();
                             });
  }

  void expire_after(Duration delay) {
    deadline_.after(delay, [this] {
      error_code ignored;
      socket_.close(ignored);
    });
  }

  std::shared_ptr<Site> site_;
  Socket socket_;
  io::Timer deadline_;
  boost::beast::flat_buffer input_;
  std::optional<http::request_parser<http::string_body>> parser_;
  Request request_;
  bool admitted_ = false;
  std::string output_;
};

class Listener : public HttpListener {
 public:
  Listener(std::shared_ptr<Site> site, Acceptor acceptor, const IpAddress& address)
      : site_(std::move(site)), acceptor_(std::move(acceptor)), address_(address), pause_(*site_->loop) {
    accept();
  }
  ~Listener() override { site_->open = false; }

  Endpoint local() const override { return {address_, acceptor_.local_endpoint().port()}; }

 private:
  void accept() {
    acceptor_.async_accept([this, site = site_](error_code error, Socket socket) {
      if (!site->open) return;
      if (error) {
        // Most likely there is no descriptor left, and trying again at once would spin.
        log::warning("the API cannot accept a connection: {}", error.message());
        return pause_.after(std::chrono::seconds(1), [this] { accept(); });
      }
      // Those being refused are bounded too.
      if (site->connections < 2 * site->limits.connections) {
        std::make_shared<Connection>(site, std::move(socket))->start();
      }
      accept();
    });
  }

  std::shared_ptr<Site> site_;
  Acceptor acceptor_;
  IpAddress address_;
  io::Timer pause_;
};

}  // namespace

Result<std::unique_ptr<HttpListener>> HttpListener::open(io::Loop& loop, const Endpoint& endpoint,
                                                         Handlers handlers, const HttpLimits& limits) {
  const asio::ip::tcp::endpoint address(asio::ip::make_address(endpoint.address.to_string()), endpoint.port);
  Acceptor acceptor(loop.context().get_executor());
  error_code error;
  acceptor.open(address.protocol(), error);
  if (!error) acceptor.set_option(Acceptor::reuse_address(true), error);
  if (!error) acceptor.bind(address, error);
  if (!error) acceptor.listen(Acceptor::max_listen_connections, error);
  if (error) return fail("cannot listen on {} for the API: {}", endpoint, error.message());
  return std::make_unique<Listener>(std::make_shared<Site>(Site{&loop, std::move(handlers), limits}),
                                    std::move(acceptor), endpoint.address);
}

}  // namespace weft::api
