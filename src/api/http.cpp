#include "api/http.hpp"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/url/parse.hpp>
#include <set>

namespace weft::api {
namespace {

namespace http = boost::beast::http;
using boost::system::error_code;

class Connection;

/// What a listener's connections share.
struct ListenerState {
  io::Loop* loop = nullptr;
  HttpListener::Handlers handlers;
  HttpLimits limits;
  bool secure = false;
  std::set<std::shared_ptr<Connection>> connections;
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
  for (const auto& parameter : url->params()) {
    if (!parameter.key.empty()) request.query[parameter.key] = parameter.value;
  }
  return true;
}

std::string header_of(const Response& response, bool keep) {
  const std::string_view reason = http::obsolete_reason(http::int_to_status(response.status));
  std::string text = fmt::format("HTTP/1.1 {} {}\r\nConnection: {}\r\n", response.status, reason,
                                 keep ? "keep-alive" : "close");
  if (response.status == 401) text += "WWW-Authenticate: Basic realm=\"weft\"\r\n";
  if (!response.allowed.empty()) text += fmt::format("Allow: {}\r\n", response.allowed);
  if (!response.location.empty()) text += fmt::format("Location: {}\r\n", response.location);
  text += response.headers;
  if (!response.body.empty()) {
    text += fmt::format("Content-Type: {}\r\nX-Content-Type-Options: nosniff\r\n", response.content_type);
  }
  if (response.status != 204) text += fmt::format("Content-Length: {}\r\n", response.body.size());
  return text + "\r\n";
}

/// Reads one request at a time, and nothing while it is being answered. Only its listener keeps it alive.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(ListenerState& shared, std::unique_ptr<io::Stream> stream)
      : shared_(&shared), stream_(std::move(stream)), deadline_(*shared.loop) {}

  void start() {
    stream_->start({.on_input = [this](ByteView input) { return shared_from_this()->receive(input); },
                    .on_close = [this](const Error& /*why*/) { drop(); },
                    .on_drained = [this] { shared_from_this()->drained(); }});
    const HttpLimits& limits = shared_->limits;
    if (shared_->connections.size() <= limits.connections)
      return next_request(std::min(limits.first_header, limits.idle));
    respond(refuse(503, fmt::format("the limit of {} connections is reached", limits.connections)));
  }

 private:
  enum class Phase : uint8_t { header, body, serving, responding };

  void next_request(Duration timeout) {
    parser_.emplace();
    parser_->header_limit(shared_->limits.header_bytes);
    parser_->body_limit(shared_->limits.body_bytes);
    request_ = {};
    phase_ = Phase::header;
    expire_after(timeout);
    stream_->pause_input(false);
    parse();
  }

  size_t receive(ByteView input) {
    input_.append(reinterpret_cast<const char*>(input.data()), input.size());
    parse();
    return input.size();
  }

  void parse() {
    while (!input_.empty() && !parser_->is_done()) {
      error_code error;
      input_.erase(0, parser_->put(boost::asio::buffer(input_), error));
      if (error == http::error::need_more) {
        // Beast has no limit for a chunk's extensions or the trailer.
        if (input_.size() > shared_->limits.header_bytes) return refuse_malformed(http::error::header_limit);
        break;
      }
      if (error) return refuse_malformed(error);
      if (phase_ == Phase::header && parser_->is_header_done()) return admit();
    }
    if (parser_->is_done()) return serve();
    if (phase_ == Phase::body) expire_after(shared_->limits.idle);
  }

  void refuse_malformed(const error_code& error) {
    if (phase_ == Phase::header) read_target(parser_->get().target(), request_);
    if (error == http::error::body_limit) {
      respond(refuse(413, fmt::format("the body is larger than {} bytes", shared_->limits.body_bytes)));
    } else if (error == http::error::header_limit) {
      respond(refuse(431, fmt::format("the header is larger than {} bytes", shared_->limits.header_bytes)));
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
    if (!parser_->chunked()) credentials.body_bytes = parser_->content_length().value_or(0);
    if (auto answer = shared_->handlers.admit(request_, credentials)) return respond(std::move(*answer));
    phase_ = Phase::body;
    // This takes all the chunks in hand at once.
    parser_->eager(true);
    if (!parser_->is_done() && boost::beast::iequals(head[http::field::expect], "100-continue")) {
      send("HTTP/1.1 100 Continue\r\n\r\n");
    }
    parse();
  }

  void serve() {
    phase_ = Phase::serving;
    stream_->pause_input(true);
    deadline_.cancel();
    Request request{request_.method, request_.path, std::move(request_.query),
                    std::move(parser_->get().body())};
    const auto& head = parser_->get();
    request.host = head[http::field::host];
    request.secure = shared_->secure;
    if (boost::beast::iequals(head[http::field::upgrade], "websocket") &&
        head[http::field::sec_websocket_version] == "13") {
      request.websocket_key = head[http::field::sec_websocket_key];
    }
    shared_->handlers.serve(std::move(request), [weak = weak_from_this()](Response response) {
      if (const auto self = weak.lock()) self->respond(std::move(response));
    });
  }

  void respond(Response response) {
    if (response.take_stream) {
      response.take_stream(std::move(stream_));
      return drop();
    }
    phase_ = Phase::responding;
    stream_->pause_input(true);
    if (response.is_refusal() && !response.relayed) response.body = refusal_body(request_.path, response);
    send(header_of(response, keeps_alive()));
    if (!parser_ || parser_->get().method() != http::verb::head) send(response.body);
    watch_progress();
  }

  void watch_progress() {
    deadline_.after(shared_->limits.idle, [this, before = stream_->queued()] {
      if (stream_->queued() < before) return watch_progress();
      drop();
    });
  }

  void drained() {
    if (phase_ != Phase::responding) return;
    if (keeps_alive()) return next_request(shared_->limits.idle);
    // Closing with unread input sends a reset, which can destroy the response (RFC 9112 section 9.6).
    stream_->finish();
    drop();
  }

  bool keeps_alive() const { return parser_ && parser_->is_done() && parser_->keep_alive(); }
  void send(std::string_view text) {
    stream_->send({reinterpret_cast<const uint8_t*>(text.data()), text.size()});
  }
  void drop() { shared_->connections.erase(shared_from_this()); }
  void expire_after(Duration delay) {
    deadline_.after(delay, [this] { drop(); });
  }

  ListenerState* shared_;
  std::unique_ptr<io::Stream> stream_;
  io::Timer deadline_;
  std::string input_;
  std::optional<http::request_parser<http::string_body>> parser_;
  Request request_;
  Phase phase_ = Phase::header;
};

struct Listener : HttpListener {
  Endpoint local() const override { return port->local(); }

  void accept(std::unique_ptr<io::Stream> stream) {
    // Those being refused are bounded too.
    if (shared.connections.size() >= 2 * shared.limits.connections) return;
    const auto connection = std::make_shared<Connection>(shared, std::move(stream));
    shared.connections.insert(connection);
    connection->start();
  }

  ListenerState shared;
  std::unique_ptr<io::Listener> port;
};

}  // namespace

Result<std::unique_ptr<HttpListener>> HttpListener::open(io::Loop& loop, const Endpoint& endpoint,
                                                         Handlers handlers, const HttpLimits& limits,
                                                         std::shared_ptr<const io::Tls> tls) {
  auto listener = std::make_unique<Listener>();
  listener->shared = {&loop, std::move(handlers), limits, tls != nullptr};
  auto port = io::Listener::open(
      loop, endpoint, [self = listener.get()](auto stream) { self->accept(std::move(stream)); },
      std::move(tls));
  if (!port) return fail("the API {}", port.error().message);
  listener->port = std::move(*port);
  return listener;
}

}  // namespace weft::api
