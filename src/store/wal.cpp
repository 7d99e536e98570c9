// Checks the write-ahead log, whose layout is in section 4 of SQLite's "Database File Format".
#include <bit>
#include <fstream>

#include "base/bytes.hpp"
#include "store/database.hpp"

namespace weft::store {
namespace {

struct LogChecksum {
  bool big_endian = false;
  uint32_t first = 0;
  uint32_t second = 0;

  void add(ByteView bytes) {
    for (ByteReader in(bytes); !in.empty();) {
      const auto word = [&] { return big_endian ? in.u32() : std::byteswap(in.u32()); };
      first += word() + second;
      second += word() + first;
    }
  }
  bool is_at(ByteView stored) const { return ByteReader(stored).u64() == (uint64_t{first} << 32 | second); }
};

bool read_whole(std::ifstream& file, Bytes& into) {
  return static_cast<bool>(
      file.read(reinterpret_cast<char*>(into.data()), static_cast<std::streamsize>(into.size())));
}

}  // namespace

bool is_log_damaged(const std::filesystem::path& log) {
  constexpr size_t frame_header_size = 24;
  constexpr size_t largest_page = 65536;
  std::ifstream file(log, std::ios::binary);
  Bytes header_bytes(32);
  if (!read_whole(file, header_bytes) || file.peek() == EOF) return false;
  const ByteView header = header_bytes;
  LogChecksum sum{.big_endian = (header[3] & 1) != 0};
  sum.add(header.first(24));
  const size_t page_size = ByteReader(header.subspan(8)).u32();
  if (!sum.is_at(header.subspan(24)) || page_size > largest_page || page_size % 8 != 0) return true;

  bool intact = true;
  size_t lost_commits = 0;
  for (Bytes frame_bytes(frame_header_size + page_size); read_whole(file, frame_bytes);) {
    const ByteView frame = frame_bytes;
    // Frames with other salts are left from before the last checkpoint.
    const bool current = std::ranges::equal(frame.subspan(8, 8), header.subspan(16, 8));
    sum.add(frame.first(8));
    sum.add(frame.subspan(frame_header_size));
    intact = intact && current && sum.is_at(frame.subspan(16));
    const bool commits = ByteReader(frame.subspan(4)).u32() != 0;
    if (!intact && current && commits) ++lost_commits;
  }
  return lost_commits > 1;
}

}  // namespace weft::store
