#include "io/tls.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <list>

#include "io/keepalive_thread.hpp"
#include "io/queues.hpp"
#include "io/throttle.hpp"

namespace weft::io {
namespace {

/// The first error in OpenSSL's queue is the cause, and the rest its callers.
std::string take_tls_error() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::system_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "an unknown error";
}

std::string utf8_of(const ASN1_STRING* text) {
  unsigned char* bytes = nullptr;
  const int size = ASN1_STRING_to_UTF8(&bytes, text);
  std::string result(bytes, bytes + std::max(size, 0));
  OPENSSL_free(bytes);
  return result;
}

/// The common name counts only where there is no DNS name (RFC 6125 section 6.4.4).
std::vector<std::string> names_in(const X509& certificate) {
  std::vector<std::string> names;
  const std::unique_ptr<GENERAL_NAMES, decltype(&GENERAL_NAMES_free)> alternatives(
      static_cast<GENERAL_NAMES*>(X509_get_ext_d2i(&certificate, NID_subject_alt_name, nullptr, nullptr)),
      GENERAL_NAMES_free);
  for (int i = 0; i < sk_GENERAL_NAME_num(alternatives.get()); ++i) {
    const GENERAL_NAME* name = sk_GENERAL_NAME_value(alternatives.get(), i);
    if (name->type == GEN_DNS) names.push_back(utf8_of(name->d.dNSName));
  }
  const X509_NAME* subject = X509_get_subject_name(&certificate);
  if (const int at = X509_NAME_get_index_by_NID(subject, NID_commonName, -1); names.empty() && at >= 0) {
    names.push_back(utf8_of(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at))));
  }
  std::erase(names, "");
  return names;
}

bool has_revocation_list(const SSL_CTX* context) {
  const auto* objects = X509_STORE_get0_objects(SSL_CTX_get_cert_store(context));
  for (int i = 0; i < sk_X509_OBJECT_num(objects); ++i) {
    if (X509_OBJECT_get_type(sk_X509_OBJECT_value(objects, i)) == X509_LU_CRL) return true;
  }
  return false;
}

/// It drives OpenSSL itself. asio::ssl::stream may be used only from the loop, but the keepalive thread must
/// write while the loop is held up; and it keeps two 17 KiB buffers for every connection, however idle.
/// Each callback holds a reference to the session, so that its owner can be destroyed inside one.
class TlsSession : public std::enable_shared_from_this<TlsSession> {
 public:
  using OnSecured = std::function<void(Result<>)>;

  TlsSession(Loop& loop, SSL_CTX* context, std::unique_ptr<Stream> plain)
      : keepalives_(&loop.keepalives()),
        plain_(std::move(plain)),
        ssl_(SSL_new(context), SSL_free),
        timer_(loop) {
    BIO* bio = ssl_ ? BIO_new(bio_method()) : nullptr;
    if (bio == nullptr) throw std::bad_alloc();
    BIO_set_data(bio, this);
    BIO_set_init(bio, 1);
    SSL_set_bio(ssl_.get(), bio, bio);
  }

  SSL* ssl() { return ssl_.get(); }
  Stream& plain() { return *plain_; }
  std::span<const std::string> names() const { return names_; }

  void start_handshake(Duration timeout, OnSecured on_secured) {
    on_secured_ = std::move(on_secured);
    plain_->start({.on_input = [this](ByteView input) { return shared_from_this()->receive(input); },
                   .on_close = [this](const Error& why) { shared_from_this()->end(why); },
                   .on_drained = [this] { shared_from_this()->drained(); }});
    timer_.after(timeout, [this] { shared_from_this()->end({"the handshake timed out"}); });
    // A client sends its hello here. A failure shows again at the next step, and is reported there.
    SSL_do_handshake(ssl_.get());
    ERR_clear_error();
  }

  void start(Stream::Handlers handlers) {
    handlers_ = std::make_shared<Stream::Handlers>(std::move(handlers));
    pause_input(false);
  }

  void pause_input(bool paused) {
    paused_ = paused;
    plain_->pause_input(paused);
    if (!paused && (has_new_input_ || failure_ || peer_has_finished_))
      timer_.after({}, [this] { shared_from_this()->deliver(); });
  }

  void send(ByteView data) {
    const auto lock = keepalives_->lock();
    size_t written = 0;
    if (finished_ || failure_ || data.empty()) return;
    if (SSL_write_ex(ssl_.get(), data.data(), data.size(), &written) == 1) return;
    failure_ = Error{take_tls_error()};
    timer_.after({}, [this] { shared_from_this()->deliver(); });
  }

  Keepalives::Entry add_keepalive(ByteView message) {
    return keepalives_->add([this, bytes = Bytes(message.begin(), message.end())] {
      // If this fails, so does the loop's next read or write.
      size_t written = 0;
      if (!finished_) SSL_write_ex(ssl_.get(), bytes.data(), bytes.size(), &written);
      ERR_clear_error();
      plain_->flush();
    });
  }

  void finish() {
    const auto lock = keepalives_->lock();
    if (std::exchange(finished_, true)) return;
    if (!failure_) SSL_shutdown(ssl_.get());
    ERR_clear_error();
    plain_->finish();
  }

  void abandon() {
    const auto lock = keepalives_->lock();
    finished_ = true;
  }

 private:
  /// OpenSSL reads from the input in hand and writes to the plain stream, so it needs no buffers of ours.
  static const BIO_METHOD* bio_method() {
    static const BIO_METHOD* const method = [] {
      BIO_METHOD* made = BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "weft stream");
      BIO_meth_set_read_ex(made, [](BIO* bio, char* out, size_t room, size_t* count) {
        ByteView& input = static_cast<TlsSession*>(BIO_get_data(bio))->ciphertext_;
        *count = std::min(room, input.size());
        std::ranges::copy(input.first(*count), reinterpret_cast<uint8_t*>(out));
        input = input.subspan(*count);
        BIO_clear_retry_flags(bio);
        if (*count == 0) BIO_set_retry_read(bio);
        return *count > 0 ? 1 : 0;
      });
      BIO_meth_set_write_ex(made, [](BIO* bio, const char* data, size_t size, size_t* count) {
        static_cast<TlsSession*>(BIO_get_data(bio))
            ->plain_->send({reinterpret_cast<const uint8_t*>(data), size});
        *count = size;
        return 1;
      });
      BIO_meth_set_ctrl(made,
                        [](BIO*, int command, long, void*) { return command == BIO_CTRL_FLUSH ? 1L : 0L; });
      return made;
    }();
    return method;
  }

  size_t receive(ByteView input) {
    if (failure_) return input.size();
    auto lock = keepalives_->lock();
    ciphertext_ = input;
    ERR_clear_error();
    const bool secured = on_secured_ && SSL_do_handshake(ssl_.get()) == 1;
    if (secured || !on_secured_) {
      decrypt();
    } else {
      note_failure(-1);
    }
    ciphertext_ = {};
    lock.unlock();
    if (secured) {
      timer_.cancel();
      const X509* certificate = SSL_get0_peer_certificate(ssl_.get());
      if (certificate != nullptr) names_ = names_in(*certificate);
      if (certificate != nullptr && names_.empty() && SSL_is_server(ssl_.get()) == 1) {
        failure_ = Error{"its certificate names no host"};
        end(*failure_);
        return input.size();
      }
      pause_input(true);
      std::exchange(on_secured_, {})({});
    } else if (failure_) {
      end(*failure_);
    } else if (!on_secured_) {
      deliver();
    }
    return input.size();
  }

  void decrypt() {
    thread_local std::array<uint8_t, SSL3_RT_MAX_PLAIN_LENGTH> record;
    for (size_t count = 0; SSL_read_ex(ssl_.get(), record.data(), record.size(), &count) == 1;) {
      input_.push(ByteView(record).first(count));
      has_new_input_ = true;
    }
    note_failure(0);
  }

  void note_failure(int result) {
    const int error = SSL_get_error(ssl_.get(), result);
    if (error == SSL_ERROR_WANT_READ) return;
    if (error == SSL_ERROR_ZERO_RETURN) {
      peer_has_finished_ = true;
      if (on_secured_) failure_ = Error{"closed by the other end"};
    } else if (const long verdict = SSL_get_verify_result(ssl_.get()); verdict != X509_V_OK) {
      failure_ = Error{fmt::format("its certificate is refused: {}", X509_verify_cert_error_string(verdict))};
      ERR_clear_error();
    } else {
      failure_ = Error{take_tls_error()};
    }
  }

  void end(Error why) {
    if (!failure_) failure_ = std::move(why);
    if (!on_secured_) return deliver();
    // This lets our alert leave.
    if (plain_->queued() > 0) finish();
    std::exchange(on_secured_, {})(std::unexpected(*failure_));
  }

  void deliver() {
    if (can_deliver() && std::exchange(has_new_input_, false)) {
      input_.pop(std::shared_ptr(handlers_)->on_input(input_.view()));
    }
    if (!can_deliver() || !(failure_ || peer_has_finished_) || std::exchange(closed_, true)) return;
    const auto handlers = handlers_;
    if (handlers->on_close) handlers->on_close(failure_.value_or(Error{"closed by the other end"}));
  }

  void drained() {
    if (const auto handlers = handlers_; !finished_ && handlers && handlers->on_drained)
      handlers->on_drained();
  }

  bool can_deliver() const { return handlers_ && !paused_ && !finished_; }

  /// Its lock guards `ssl_`, and changes of `finished_`.
  Keepalives* keepalives_;
  std::unique_ptr<Stream> plain_;
  std::unique_ptr<SSL, decltype(&SSL_free)> ssl_;
  /// The handshake's deadline, and then deliveries that are put off.
  Timer timer_;
  /// Set for as long as the handshake lasts.
  OnSecured on_secured_;
  std::shared_ptr<Stream::Handlers> handlers_;
  std::vector<std::string> names_;
  ByteView ciphertext_;
  ReceiveQueue input_;
  std::optional<Error> failure_;
  bool has_new_input_ = false;
  bool peer_has_finished_ = false;
  bool paused_ = false;
  bool closed_ = false;
  bool finished_ = false;
};

class TlsStream final : public Stream {
 public:
  explicit TlsStream(std::shared_ptr<TlsSession> session) : session_(std::move(session)) {}
  ~TlsStream() override { session_->abandon(); }

  void start(Handlers handlers) override { session_->start(std::move(handlers)); }
  void pause_input(bool paused) override { session_->pause_input(paused); }
  void send(ByteView data) override { session_->send(data); }
  size_t queued() const override { return session_->plain().queued(); }
  void keep_alive_with(ByteView message) override { keepalive_ = session_->add_keepalive(message); }
  void finish() override { session_->finish(); }
  void set_hop_limit(uint8_t hops) override { session_->plain().set_hop_limit(hops); }
  Endpoint local() const override { return session_->plain().local(); }
  Endpoint remote() const override { return session_->plain().remote(); }
  std::span<const std::string> peer_names() const override { return session_->names(); }

 private:
  std::shared_ptr<TlsSession> session_;
  Keepalives::Entry keepalive_;
};

struct Handshake final : Dial {
  std::shared_ptr<TlsSession> session;
};

void expect_server(SSL* ssl, const std::string& name) {
  if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), name.c_str()) == 1) return;
  // OpenSSL takes an empty name to mean any.
  if (name.empty() || SSL_set1_host(ssl, name.c_str()) != 1) SSL_set1_host(ssl, "invalid");
  SSL_set_tlsext_host_name(ssl, name.c_str());
}

struct TlsListenerState {
  std::list<std::unique_ptr<Dial>> handshakes;
  Listener::OnAccept on_accept;
  ThrottledLog refusals;
};

}  // namespace

Result<std::shared_ptr<const Tls>> Tls::server(const TlsOptions& options) { return load(options, true); }
Result<std::shared_ptr<const Tls>> Tls::client(const TlsOptions& options) { return load(options, false); }

Result<std::shared_ptr<const Tls>> Tls::load(const TlsOptions& options, bool is_server) {
  auto tls = std::make_shared<Tls>();
  tls->options_ = options;
  tls->is_server_ = is_server;
  tls->context_ = {SSL_CTX_new(is_server ? TLS_server_method() : TLS_client_method()), SSL_CTX_free};
  SSL_CTX* context = tls->context_.get();
  if (context == nullptr) return fail("cannot start TLS: {}", take_tls_error());
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_cipher_list(context, "ECDHE+AESGCM:ECDHE+CHACHA20");
  // Without resumption, every connection shows its certificate.
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
  SSL_CTX_set_num_tickets(context, 0);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
  // An encrypted key is an error, not a prompt.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });

  if (is_server || !options.certificate.empty() || !options.key.empty()) {
    if (options.certificate.empty() || options.key.empty())
      return fail("TLS needs a certificate and its key");
    if (SSL_CTX_use_certificate_chain_file(context, options.certificate.c_str()) != 1) {
      return fail("cannot use the certificate {}: {}", options.certificate.string(), take_tls_error());
    }
    if (SSL_CTX_use_PrivateKey_file(context, options.key.c_str(), SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1) {
      return fail("cannot use the key {}: {}", options.key.string(), take_tls_error());
    }
  }
  if (!options.ca.empty()) {
    if (SSL_CTX_load_verify_locations(context, options.ca.c_str(), nullptr) != 1) {
      return fail("cannot use the certificate authority {}: {}", options.ca.string(), take_tls_error());
    }
    if (has_revocation_list(context)) {
      X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_CRL_CHECK);
    }
  } else if (!is_server) {
    SSL_CTX_set_default_verify_paths(context);
  }
  if (!is_server || !options.ca.empty()) {
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  }
  return tls;
}

std::unique_ptr<Dial> Tls::secure(Loop& loop, std::unique_ptr<Stream> plain, const std::string& server_name,
                                  Dial::OnDone on_done) const {
  const Endpoint remote = plain->remote();
  auto handshake = std::make_unique<Handshake>();
  handshake->session = std::make_shared<TlsSession>(loop, context_.get(), std::move(plain));
  SSL* ssl = handshake->session->ssl();
  if (is_server_) {
    SSL_set_accept_state(ssl);
  } else {
    SSL_set_connect_state(ssl);
    expect_server(ssl, server_name);
  }
  handshake->session->start_handshake(
      options_.handshake_timeout,
      [self = handshake.get(), remote, on_done = std::move(on_done)](const Result<>& secured) {
        auto session = std::move(self->session);
        if (!secured) return on_done(fail("TLS with {} failed: {}", remote, secured.error().message));
        on_done(std::make_unique<TlsStream>(std::move(session)));
      });
  return handshake;
}

Listener::OnAccept Tls::accepting(Loop& loop, std::shared_ptr<const Tls> tls, Listener::OnAccept on_accept) {
  auto shared = std::make_shared<TlsListenerState>(TlsListenerState{.on_accept = std::move(on_accept)});
  return [&loop, tls = std::move(tls), shared = std::move(shared)](std::unique_ptr<Stream> plain) {
    auto& handshakes = shared->handshakes;
    if (handshakes.size() >= tls->options_.max_handshakes) {
      shared->refusals.write(log::Level::warning,
                             fmt::format("{} has {} TLS handshakes under way, so the oldest is ended",
                                         plain->local(), handshakes.size()));
      handshakes.pop_front();
    }
    const auto place = handshakes.emplace(handshakes.end());
    *place = tls->secure(loop, std::move(plain), "",
                         [weak = std::weak_ptr(shared), place](Result<std::unique_ptr<Stream>> stream) {
                           const auto state = weak.lock();
                           state->handshakes.erase(place);
                           if (stream) return state->on_accept(std::move(*stream));
                           state->refusals.write(log::Level::warning, stream.error().message);
                         });
  };
}

}  // namespace weft::io
