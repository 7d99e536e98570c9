// A JSON-RPC session with an ovsdb-server, whichever database it serves.
#pragma once

#include "base/hash.hpp"
#include "base/ids.hpp"
#include "io/stream.hpp"
#include "south/leadership.hpp"
#include "south/ovsdb/keepalive.hpp"
#include "wire/ovsdb/data.hpp"
#include "wire/ovsdb/rpc.hpp"

namespace weft::south {

namespace json = boost::json;

/// No callback comes from inside a call to it, or after close(). Only `on_close` may destroy it.
class OvsdbConnection {
 public:
  using OnReply = std::function<void(Result<json::value>)>;
  /// An error closes the connection.
  using OnUpdate = std::function<Result<>(const json::value& table_updates)>;

  OvsdbConnection(io::Loop& loop, std::unique_ptr<io::Stream> stream, Duration probe_interval,
                  std::function<void(const Error&)> on_close, Leadership leadership = {});

  void call(std::string_view method, const json::array& params, OnReply on_reply);
  /// `on_update` gets the present rows and then each change, as ovsdb::for_each_change() takes them. The
  /// server reports what our own transaction changed before it answers the transaction. Once per connection.
  void monitor(std::string_view database, const ovsdb::Monitored& columns, OnUpdate on_update);
  /// Fails unless this member leads. In a cluster it asserts Weft's lock, so the server refuses a deposed
  /// leader.
  void transact(std::string_view database, json::array operations, std::function<void(Result<>)> on_done);
  /// Writes the store's stamp into a map column, unless that has it or is about to.
  void stamp(std::string_view database, std::string_view table, const Uuid& row, std::string_view column,
             std::string_view present);
  /// Takes the lock from whoever has it, if this member leads a cluster.
  void take_lock();
  bool may_write() const { return leadership_.term().has_value(); }
  void close(Error why);

  Endpoint local() const { return stream_->local(); }
  Endpoint remote() const { return stream_->remote(); }
  std::span<const std::string> peer_names() const { return stream_->peer_names(); }

 private:
  struct Transaction {
    std::optional<uint64_t> term;
    json::array params;
    std::function<void(Result<>)> on_done;
  };

  void send_transactions();
  size_t receive(ByteView input);
  void handle(ovsdb::Message message);
  void deliver_update(const json::value& table_updates);
  void send(std::string_view text);

  std::unique_ptr<io::Stream> stream_;
  Keepalive keepalive_;
  io::Timer closing_;
  std::function<void(const Error&)> on_close_;
  ovsdb::Framer framer_;
  HashMap<int64_t, OnReply> calls_;
  OnUpdate on_update_;
  int64_t last_id_ = 0;
  bool closed_ = false;
  Leadership leadership_;
  enum class Lock : uint8_t { unasked, asking, held, stolen } lock_ = Lock::unasked;
  /// When another leader may last have taken the lock.
  Time lock_lost_at_ = io::Loop::now();
  io::Timer locking_;
  /// They wait for the lock.
  std::vector<Transaction> unsent_;
  /// The stamp that is on its way.
  std::string stamping_;
};

}  // namespace weft::south
