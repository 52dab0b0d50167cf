package settings

import (
	"bytes"
	"errors"
	"log"
	"math/big"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"0": 0, "8192": 8192, "8k": 8192, "8K": 8192, "8KiB": 8192, "8KB": 8192, "8 kb": 8192, "8Ki": 8192, "7B": 7,
		"512MiB": 512 << 20, "512m": 512 << 20, " 1G ": 1 << 30, "1.5g": 3 << 29, "2T": 2 << 40, "9223372036854775807": 1<<63 - 1,
	} {
		got, err := ParseSize(text)
		require.NoError(t, err)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "k", "-1", "+1", "1.5", "1.k", "1x", "1kk", "1ib", "1 2", "1e3", "0x10", "1_0", "8388608T", "9223372036854775808"} {
		_, err := ParseSize(text)
		assert.ErrorContains(t, err, `"`+text+`"`)
	}
}

// Whatever ParseSize accepts must have the value that exact arithmetic gives.
func FuzzParseSize(f *testing.F) {
	for _, seed := range []string{"8k", " 1.25 GiB", "8388607.999999999t", ".5m", "1..2"} {
		f.Add(seed)
	}
	form := regexp.MustCompile(`^([0-9]*\.?[0-9]+)[\s\v\x{85}\pZ]*(?:([kmgt])i?)?b?$`)
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseSize(text)
		if err != nil {
			require.Zero(t, got)
			return
		}
		m := form.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
		require.NotNil(t, m)
		number, _ := new(big.Rat).SetString("0" + m[1])
		want := new(big.Int).Lsh(number.Num(), 10*uint(strings.Index("-kmgt", m[2])))
		require.Equal(t, want.Div(want, number.Denom()).String(), big.NewInt(got).String())
	})
}

func TestParseKeepsTheGoodPairs(t *testing.T) {
	type config struct {
		n, capacity, colour int
		on                  bool
		wait                time.Duration
	}
	var out bytes.Buffer
	defer log.SetOutput(log.Writer())
	log.SetOutput(&out)
	got := Parse(" N = 3 ,, n=-1,n=x,capacity=2k,capacity=2g,colour=BLUE,colour=pink,on=1,wait=2s,other=1",
		func(c *config) map[string]Field {
			return map[string]Field{
				"n": Int(&c.n), "capacity": Size(&c.capacity), "colour": Choice(&c.colour, "red", "green", "blue"), "on": Bool(&c.on), "wait": Duration(&c.wait),
			}
		},
		func(c *config) error {
			if c.n < 0 {
				return errors.ErrUnsupported
			}
			return nil
		})
	assert.Equal(t, config{3, 2048, 2, true, 2 * time.Second}, got)
	assert.Equal(t, 5, strings.Count(out.String(), "WARN"))
	assert.Contains(t, out.String(), "is not red, green or blue")
}

func TestAnAmountAlwaysLeavesACap(t *testing.T) {
	const least = 10
	for _, c := range []struct {
		value         string
		total, before int64
		want          int64
		warning       string
	}{
		{"50%", 1000, 0, 500, ""},
		{"12.5 %", 1000, 0, 125, ""},
		{"100%", 1000, 7, 1000, ""},
		{"2k", 1000, 0, 2048, ""},
		{"0", 1000, 70, 0, ""},
		{"9", 1000, 70, least, "below the least cap"},
		{"0.0001k", 1000, 0, least, "below the least cap"},
		{"0.001%", 1000, 0, least, "below the least cap"},
		{"0%", 1000, 0, least, "below the least cap"},
		{"150%", 1000, 0, 1000, "more than all"},
		{"50%", 0, 0, assumedMemory / 2, "not known"},
		{`"300"`, 1000, 0, 500, "is not a size"},
		{"3 megs", 0, 0, assumedMemory / 2, "is not a size"},
		{"3 megs", 1000, 70, 70, "is not a size"},
		{"half%", 1000, 0, 500, "is not a percentage"},
		{"NaN%", 1000, 0, 500, "is not a percentage"},
		{"-5%", 1000, 0, 0, "is not a percentage"},
		{"-1", 1000, 0, 0, "is not a size"},
		{"none", 1000, 70, 70, "is not a size"},
	} {
		got := c.before
		if err := Cap(&got, least, func() int64 { return c.total })(c.value); c.warning == "" {
			require.NoError(t, err, c.value)
		} else {
			require.ErrorContains(t, err, c.warning, c.value)
		}
		assert.Equal(t, c.want, got, c.value)
	}
	var size int
	require.NoError(t, Size(&size)("0.0001k"))
	assert.Equal(t, 1, size)
}
