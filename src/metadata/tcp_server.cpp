#include "metadata/tcp_server.hpp"

#include <lwip/init.h>
#include <lwip/ip4.h>
#include <lwip/netif.h>
#include <lwip/priv/tcp_priv.h>
#include <lwip/tcp.h>

#include <map>
#include <mutex>
#include <stdexcept>
#include <utility>

#include "wire/packet/frame.hpp"

namespace weft::metadata {
namespace {

// To lwIP, each connection comes from an address of its own in 10.0.0.0/8. No packet shows these.
constexpr uint32_t inner_network = 0x0a000000;
constexpr uint32_t inner_mask = 0xff000000;
constexpr uint32_t inner_server = inner_network + 1;
/// A segment of this packet still fits IPv6's least MTU.
constexpr uint16_t inner_mtu = 1200;

ip4_addr_t lwip_address(uint32_t number) { return {lwip_htonl(number)}; }
TcpServer::Id id_of(const ip4_addr_t& address) { return lwip_ntohl(address.addr) & ~inner_mask; }

tcp_pcb* find_pcb(tcp_pcb* list, TcpServer::Id id) {
  while (list != nullptr && id_of(*ip_2_ip4(&list->remote_ip)) != id) list = list->next;
  return list;
}

}  // namespace

struct TcpServer::Stack {
  struct Unsent {
    std::string data;
    size_t written = 0;
  };

  static err_t on_output(netif* interface, pbuf* packet, const ip4_addr_t* destination) {
    constexpr uint16_t header_size = packet::ip_header_size(IpFamily::v4);
    Bytes segment(packet->tot_len - header_size);
    pbuf_copy_partial(packet, segment.data(), static_cast<uint16_t>(segment.size()), header_size);
    static_cast<Stack*>(interface->state)->output.push_back({id_of(*destination), std::move(segment)});
    return ERR_OK;
  }

  static err_t on_interface(netif* interface) {
    interface->output = on_output;
    interface->mtu = inner_mtu;
    return ERR_OK;
  }

  static err_t on_data(void* self, tcp_pcb* pcb, pbuf* data, err_t /*error*/) {
    if (data == nullptr) return ERR_OK;
    for (const pbuf* part = data; part != nullptr; part = part->next)
      static_cast<Stack*>(self)->arrived.append(static_cast<const char*>(part->payload), part->len);
    tcp_recved(pcb, data->tot_len);
    pbuf_free(data);
    return ERR_OK;
  }

  static err_t on_accept(void* /*self*/, tcp_pcb* pcb, err_t error) {
    if (error != ERR_OK) return error;
    tcp_recv(pcb, on_data);
    tcp_nagle_disable(pcb);
    return ERR_OK;
  }

  void write(Id id) {
    const auto found = unsent.find(id);
    tcp_pcb* pcb = found != unsent.end() ? find_pcb(tcp_active_pcbs, id) : nullptr;
    if (pcb == nullptr) return;
    auto& [data, written] = found->second;
    const auto size = static_cast<uint16_t>(std::min<size_t>(data.size() - written, tcp_sndbuf(pcb)));
    if (size > 0 && tcp_write(pcb, data.data() + written, size, TCP_WRITE_FLAG_COPY) == ERR_OK)
      written += size;
    if (written < data.size()) {
      tcp_output(pcb);
      return;
    }
    unsent.erase(found);
    if (tcp_close(pcb) != ERR_OK) tcp_abort(pcb);
  }

  netif interface{};
  tcp_pcb* listener = nullptr;
  std::string arrived;
  std::map<Id, Unsent> unsent;
  std::vector<Segment> output;
};

TcpServer::TcpServer(uint16_t port) : stack_(std::make_unique<Stack>()) {
  static std::once_flag started;
  std::call_once(started, lwip_init);
  const ip4_addr_t address = lwip_address(inner_server);
  const ip4_addr_t mask = lwip_address(inner_mask);
  tcp_pcb* pcb = tcp_new();
  if (pcb == nullptr || tcp_bind(pcb, IP4_ADDR_ANY, port) != ERR_OK)
    throw std::runtime_error("cannot start the metadata service's TCP");
  netif_add(&stack_->interface, &address, &mask, nullptr, stack_.get(), Stack::on_interface, ip4_input);
  netif_set_link_up(&stack_->interface);
  netif_set_up(&stack_->interface);
  stack_->listener = tcp_listen(pcb);
  tcp_arg(stack_->listener, stack_.get());
  tcp_accept(stack_->listener, Stack::on_accept);
}

TcpServer::~TcpServer() {
  while (tcp_active_pcbs != nullptr) tcp_abort(tcp_active_pcbs);
  while (tcp_tw_pcbs != nullptr) tcp_abort(tcp_tw_pcbs);
  tcp_close(stack_->listener);
  netif_remove(&stack_->interface);
}

std::string TcpServer::receive(Id id, ByteView segment) {
  const Bytes frame = packet::build_tcp({.source = IpAddress(Ipv4::from_number(inner_network | id)),
                                         .destination = IpAddress(Ipv4::from_number(inner_server))},
                                        segment);
  const ByteView ip = ByteView(frame).subspan(packet::ethernet_header_size);
  pbuf* buffer =
      ip.size() <= UINT16_MAX ? pbuf_alloc(PBUF_RAW, static_cast<uint16_t>(ip.size()), PBUF_RAM) : nullptr;
  if (buffer == nullptr) return {};
  pbuf_take(buffer, ip.data(), static_cast<uint16_t>(ip.size()));
  ip4_input(buffer, &stack_->interface);
  stack_->write(id);
  return std::exchange(stack_->arrived, {});
}

void TcpServer::answer(Id id, std::string data) {
  stack_->unsent[id] = {std::move(data)};
  stack_->write(id);
}

// NOLINTBEGIN(readability-convert-member-functions-to-static): the state is lwIP's.
bool TcpServer::is_open(Id id) const { return find_pcb(tcp_active_pcbs, id) != nullptr; }

void TcpServer::tick() { tcp_tmr(); }
// NOLINTEND(readability-convert-member-functions-to-static)

void TcpServer::forget(Id id) {
  stack_->unsent.erase(id);
  for (tcp_pcb* const* list : {&tcp_active_pcbs, &tcp_tw_pcbs}) {
    while (tcp_pcb* pcb = find_pcb(*list, id)) tcp_abort(pcb);
  }
}

std::vector<TcpServer::Segment> TcpServer::take_output() { return std::exchange(stack_->output, {}); }

}  // namespace weft::metadata
