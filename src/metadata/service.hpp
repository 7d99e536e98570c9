// The metadata service. A guest is known by the port that its packets come from, and by nothing that it says.
#pragma once

#include "metadata/nova.hpp"
#include "metadata/tcp_server.hpp"
#include "model/documents.hpp"
#include "respond/agenda.hpp"
#include "respond/context.hpp"

namespace weft::metadata {

class Service {
 public:
  // Of open connections. A SYN beyond them is dropped, and so is sent again.
  static constexpr size_t most_per_port = 16;
  static constexpr size_t most_per_project = 256;
  static constexpr size_t most_in_all = 4096;
  static constexpr std::chrono::seconds longest_connection{30};

  Service(io::Loop& loop, const respond::Context& context, const model::Documents& documents,
          std::optional<NovaSettings> nova);

  void packet_in(HostId host, const of::PacketIn& in, Time now);
  /// Call it about ten times a second.
  void tick(Time now);

 private:
  using Id = TcpServer::Id;

  struct Key {
    Uuid port;
    Endpoint guest;
    bool operator==(const Key&) const = default;
  };

  struct Connection {
    Key key;
    uint64_t project = 0;
    packet::Envelope to_guest;
    /// Null once the request has been read.
    std::unique_ptr<RequestReader> reader = std::make_unique<RequestReader>();
    Nova::Wait nova;
  };

  std::optional<Id> connection_for(const Key& key, const model::Port& port, const packet::Envelope& to_guest,
                                   Time now);
  void read(Id id, std::string_view bytes);
  void serve(Id id, Request request);
  void answer(Id id, const Response& response);
  void send_output();
  void end(Id id);

  respond::Context context_;
  const model::Documents* documents_;
  std::optional<Nova> nova_;
  TcpServer tcp_{net::metadata_port};
  std::map<Id, Connection> connections_;
  HashMap<Key, Id> ids_;
  HashMap<Uuid, size_t> per_port_;
  HashMap<uint64_t, size_t> per_project_;
  respond::Agenda<Id> deadlines_;
  Id last_id_ = TcpServer::last_id;
  Time next_tcp_tick_;
};

}  // namespace weft::metadata
