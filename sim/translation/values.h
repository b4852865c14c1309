// The arithmetic of a translated design. A value is unsigned, and zero above its width.
// Up to 64 bits it is a `Bits`, and beyond that a `Wide` of as many words as it needs.

#include <cstdint>

using Bits = uint64_t;

template <int N>
struct Wide {
    Bits word[N] = {};  // the lowest first

    constexpr Wide() = default;
    template <class... Higher>
    constexpr Wide(Bits lowest, Higher... higher) : word{lowest, Bits(higher)...} {}
    template <int M>
    explicit Wide(const Wide<M>& other) {
        for (int at = 0; at < N && at < M; at++) word[at] = other.word[at];
    }
    explicit operator Bits() const { return word[0]; }
    explicit operator bool() const { return *this != 0; }

    friend bool operator<(const Wide& a, const Wide& b) {
        int at = N - 1;
        while (at && a.word[at] == b.word[at]) at--;
        return a.word[at] < b.word[at];
    }
    friend bool operator>(const Wide& a, const Wide& b) { return b < a; }
    friend bool operator<=(const Wide& a, const Wide& b) { return !(b < a); }
    friend bool operator>=(const Wide& a, const Wide& b) { return !(a < b); }
    friend bool operator!=(const Wide& a, const Wide& b) { return a < b || b < a; }
    friend bool operator==(const Wide& a, const Wide& b) { return !(a != b); }

#define WORD_BY_WORD(SIGN)                                         \
    friend Wide operator SIGN(Wide a, const Wide& b) {             \
        for (int at = 0; at < N; at++) a.word[at] SIGN##= b.word[at]; \
        return a;                                                  \
    }
    WORD_BY_WORD(&) WORD_BY_WORD(|) WORD_BY_WORD(^)
#undef WORD_BY_WORD

    friend Wide operator~(Wide a) {
        for (Bits& word : a.word) word = ~word;
        return a;
    }
    friend Wide operator<<(const Wide& a, Bits by) { return a.from_bit(-int64_t(by)); }
    friend Wide operator>>(const Wide& a, Bits by) { return a.from_bit(by); }

    friend Wide operator+(Wide a, const Wide& b) {
        unsigned __int128 sum = 0;
        for (int at = 0; at < N; at++) a.word[at] = sum = (sum >> 64) + a.word[at] + b.word[at];
        return a;
    }
    friend Wide operator-(const Wide& a) { return ~a + 1; }
    friend Wide operator-(const Wide& a, const Wide& b) { return a + -b; }
    friend Wide operator*(const Wide& a, const Wide& b) {
        Wide product;
        for (int i = 0; i < N; i++) {
            unsigned __int128 sum = 0;
            for (int j = 0; i + j < N; j++) {
                sum = (sum >> 64) + product.word[i + j] + (unsigned __int128)a.word[i] * b.word[j];
                product.word[i + j] = sum;
            }
        }
        return product;
    }
    friend Wide operator/(Wide a, const Wide& b) {
        Wide quotient;
        for (int bit = 64 * N - 1; bit >= 0; bit--)
            if (a >> bit >= b) a = a - (b << bit), quotient = quotient | Wide(1) << bit;
        return quotient;
    }

  private:
    Wide from_bit(int64_t first) const {
        const auto word_at = [&](int64_t at) { return 0 <= at && at < N ? word[at] : 0; };
        const int64_t words = first >> 6, bits = first & 63;
        Wide moved;
        for (int at = 0; at < N; at++)
            moved.word[at] = word_at(at + words) >> bits | word_at(at + words + 1) << 1 << (63 - bits);
        return moved;
    }
};

inline Bits parity(Bits x) { return __builtin_parityll(x); }
template <int N>
Bits parity(const Wide<N>& x) {
    Bits odd = 0;
    for (Bits word : x.word) odd ^= parity(word);
    return odd;
}

template <class T> T shifted_left(T x, Bits by) { return by < 8 * sizeof x ? x << by : T(0); }
template <class T> T shifted_right(T x, Bits by) { return by < 8 * sizeof x ? x >> by : T(0); }
// In Amaranth, a division by zero gives zero, and so does its remainder.
template <class T> T quotient(T a, T b) { return b ? a / b : T(0); }
template <class T> T remainder_of(T a, T b, T quotient) { return b ? a - quotient * b : T(0); }

// The functions after this one take values whose sign it has spread over the whole type.
template <class T> T with_sign(T x, int width) { return (x ^ T(1) << (width - 1)) - (T(1) << (width - 1)); }
template <class T> bool is_negative(T x) { return bool(x >> (8 * sizeof x - 1)); }
template <class T> T magnitude(T x) { return is_negative(x) ? -x : x; }
template <class T> T in_order(T x) { return x ^ T(1) << (8 * sizeof x - 1); }
template <class T> T shifted_with_sign(T x, Bits by) {
    return is_negative(x) ? ~shifted_right(~x, by) : shifted_right(x, by);
}
template <class T> T floored_quotient(T a, T b) {
    if (!a || !b || is_negative(a) == is_negative(b)) return quotient(magnitude(a), magnitude(b));
    return ~quotient(magnitude(a) - 1, magnitude(b));
}
