// What a guest can write to the metadata service, in pieces of the size that the first byte gives.
#include "fuzz.hpp"
#include "metadata/http.hpp"

namespace weft::fuzz {

void run(ByteView input) {
  if (input.empty()) return;
  const size_t piece = input.front() + 1UL;
  const std::string_view text = chars_of(input.subspan(1));
  metadata::RequestReader reader;
  for (size_t at = 0; at < text.size(); at += piece) {
    const auto read = reader.add(text.substr(at, piece));
    if (!read) return;
    if (!*read) continue;
    const auto& [method, target, body] = **read;
    require((method + target).find_first_of(" \r\n") == std::string::npos, "a request cannot add a header");
    require(body.size() <= metadata::RequestReader::size_limit, "a body is within the limit");
    return;
  }
}

std::vector<Bytes> seeds() {
  return {
      bytes_of("\x07GET /openstack/latest/meta_data.json HTTP/1.1\r\nHost: h\r\nX-Instance-ID: 1\r\n\r\n"),
      bytes_of("\x40POST /openstack/latest/password HTTP/1.0\r\nContent-Length: 2\r\n\r\nab"),
      bytes_of("\x03POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n")};
}

}  // namespace weft::fuzz
