#include "wire/packet/dhcp.hpp"

#include <utility>

namespace weft::packet {
namespace {

constexpr uint32_t magic_cookie = 0x63825363;
constexpr uint16_t ethernet_hardware = 0x0106;
constexpr uint16_t broadcast_flag = 0x8000;
constexpr uint8_t pad_option = 0;
constexpr uint8_t end_option = 255;
constexpr size_t server_name_size = 64;
constexpr size_t boot_file_size = 128;
/// Older clients drop anything shorter (RFC 1542 section 2.1).
constexpr size_t smallest_bootp_size = 300;

uint8_t bootp_operation(Dhcp4::Type type) {
  return type == Dhcp4::Type::offer || type == Dhcp4::Type::ack || type == Dhcp4::Type::nak ? 2 : 1;
}

bool read_options4(ByteView data, DhcpOptions& options) {
  ByteReader in(data);
  while (!in.empty()) {
    const uint8_t code = in.u8();
    if (code == end_option) break;
    if (code == pad_option) continue;
    auto option = std::ranges::find(options, code, &DhcpOption::code);
    if (option == options.end()) option = options.insert(option, {code});
    ByteWriter(option->value).bytes(in.take(in.u8()));
  }
  return in.ok();
}

void write_option4(ByteWriter& out, const DhcpOption& option) {
  ByteReader value(option.value);
  do {
    const size_t size = std::min<size_t>(value.remaining(), UINT8_MAX);
    out.number(option.code, 1).number(size, 1).bytes(value.take(size));
  } while (!value.empty());
}

void write_name_field(ByteWriter& out, const Bytes* name, size_t size) {
  const ByteView fitting = name != nullptr && name->size() < size ? ByteView(*name) : ByteView();
  out.bytes(fitting).zeros(size - fitting.size());
}

void write_fitting(Bytes& message, const DhcpOptions& options, size_t limit, const auto& write) {
  ByteWriter out(message);
  for (const DhcpOption& option : options) {
    const size_t before = message.size();
    write(out, option);
    if (message.size() > limit) message.resize(before);
  }
}

}  // namespace

const Bytes* find_option(const DhcpOptions& options, uint16_t code) {
  const auto found = std::ranges::find(options, code, &DhcpOption::code);
  return found == options.end() ? nullptr : &found->value;
}

std::optional<Dhcp4> parse_dhcp4(ByteView payload) {
  ByteReader in(payload);
  Dhcp4 message;
  const uint8_t operation = in.u8();
  if (in.u16() != ethernet_hardware) return std::nullopt;
  in.skip(1);
  message.transaction = in.u32();
  in.skip(2);
  message.broadcast = (in.u16() & broadcast_flag) != 0;
  for (Ipv4* field : {&message.client_address, &message.your_address, &message.next_server, &message.relay}) {
    field->bytes = in.array<4>();
  }
  message.client_mac = {in.array<6>()};
  in.skip(10);
  const ByteView server_name = in.take(server_name_size);
  const ByteView boot_file = in.take(boot_file_size);
  if (in.u32() != magic_cookie || !read_options4(in.rest(), message.options)) return std::nullopt;

  if (const Bytes* overload = find_option(message.options, option4::overload)) {
    const uint8_t fields = ByteReader(*overload).u8();
    if ((fields & 1) != 0 && !read_options4(boot_file, message.options)) return std::nullopt;
    if ((fields & 2) != 0 && !read_options4(server_name, message.options)) return std::nullopt;
  }
  const Bytes* type = find_option(message.options, option4::message_type);
  if (type == nullptr || type->size() != 1) return std::nullopt;
  message.type = Dhcp4::Type{type->front()};
  if (operation != bootp_operation(message.type)) return std::nullopt;
  std::erase_if(message.options, [](const DhcpOption& option) {
    return option.code == option4::message_type || option.code == option4::overload;
  });
  return message;
}

Bytes build_dhcp4(const Dhcp4& message, size_t limit) {
  Bytes payload;
  ByteWriter out(payload);
  out.u8(bootp_operation(message.type)).u16(ethernet_hardware).u8(0).u32(message.transaction);
  out.u16(0).u16(message.broadcast ? broadcast_flag : 0);
  for (const Ipv4 field :
       {message.client_address, message.your_address, message.next_server, message.relay}) {
    out.bytes(field.bytes);
  }
  out.bytes(message.client_mac.bytes).zeros(10);
  write_name_field(out, find_option(message.options, option4::tftp_server), server_name_size);
  write_name_field(out, find_option(message.options, option4::boot_file), boot_file_size);
  out.u32(magic_cookie).u8(option4::message_type).u8(1).u8(std::to_underlying(message.type));
  write_fitting(payload, message.options, limit - 1, write_option4);
  out.u8(end_option);
  payload.resize(std::max(payload.size(), smallest_bootp_size));
  return payload;
}

std::optional<DhcpOptions> parse_options6(ByteView data) {
  DhcpOptions options;
  ByteReader in(data);
  while (!in.empty()) {
    const uint16_t code = in.u16();
    const ByteView value = in.take(in.u16());
    options.push_back({code, {value.begin(), value.end()}});
  }
  if (!in.ok()) return std::nullopt;
  return options;
}

void write_option6(ByteWriter& out, const DhcpOption& option) {
  out.u16(option.code).number(option.value.size(), 2).bytes(option.value);
}

std::optional<Dhcp6> parse_dhcp6(ByteView payload) {
  ByteReader in(payload);
  const Dhcp6::Type type{in.u8()};
  const uint32_t transaction = in.u24();
  auto options = parse_options6(in.rest());
  if (!in.ok() || !options) return std::nullopt;
  return Dhcp6{type, transaction, std::move(*options)};
}

Bytes build_dhcp6(const Dhcp6& message, size_t limit) {
  Bytes payload;
  ByteWriter(payload).u8(std::to_underlying(message.type)).u24(message.transaction);
  write_fitting(payload, message.options, limit, write_option6);
  return payload;
}

}  // namespace weft::packet
