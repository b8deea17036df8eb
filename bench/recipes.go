package main

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A moving average's state is its level and its count, as two packed doubles. Values
// arrive packed too, and a batch's are unpacked in one call, so Lua parses no text.
const (
	luaPrelude = `local pack, decode, step = struct.pack, struct.unpack, ` + step + "\n"
	luaValues  = `local values = {decode(ARGV[2], ARGV[1])}
		table.remove(values) -- the last is the offset at which unpacking stopped
	`
	// luaUpdateAll turns KEYS, values and states into writes: a name, then its state, and so on.
	luaUpdateAll = `
		local keys, writes = KEYS, {}
		for i = 1, #keys do
			local state, level, count = states[i], values[i], 0
			if state then level, count = decode('dd', state) end
			writes[2*i-1] = keys[i]
			writes[2*i] = pack('dd', level + step * (values[i] - level), count + 1)
		end
	`
	luaAddCount = ` if state then total = total + select(2, struct.unpack('dd', state)) end`
	luaCountKey = `local state = redis.call('GET', key)` + luaAddCount
)

var (
	scriptForOneKey = recipe{
		name: "Redis, a script per batch",
		script: luaPrelude + luaValues + `
			local state, level, count = redis.call('GET', KEYS[1]), values[1], 0
			if state then level, count = decode('dd', state) end
			for i = 1, #values do level = level + step * (values[i] - level) end
			return redis.call('SET', KEYS[1], pack('dd', level, count + #values))`,
		commands: wholeBatch,
		count:    luaCountKey,
	}
	callPerKey = recipe{
		name: "Redis, a call per key",
		script: luaPrelude + `
			local value = decode('d', ARGV[1])
			local state, level, count = redis.call('GET', KEYS[1]), value, 0
			if state then level, count = decode('dd', state) end
			redis.call('SET', KEYS[1], pack('dd', level + step * (value - level), count + 1))
			return 1`,
		commands: func(digest string, b batch) (commands [][]string) {
			for i, name := range b.names {
				commands = append(commands, []string{"EVALSHA", digest, "1", name, packed(b.values[i : i+1])})
			}
			return commands
		},
		count: luaCountKey,
	}
	scriptOverKeys = recipe{
		name: "Redis, a script per batch, MGET and MSET",
		script: luaPrelude + luaValues + `local states = redis.call('MGET', unpack(KEYS))` + luaUpdateAll +
			`return redis.call('MSET', unpack(writes))`,
		commands: wholeBatch,
		count:    luaCountKey,
	}
	scriptOverHash = recipe{
		name: "Redis, a script per batch, one hash",
		script: luaPrelude + luaValues + `local states = redis.call('HMGET', 'levels', unpack(KEYS))` + luaUpdateAll +
			`return redis.call('HSET', 'levels', unpack(writes))`,
		commands: wholeBatch,
		count:    `local state = redis.call('HGET', 'levels', key)` + luaAddCount,
	}
	tdigestAdd = recipe{
		name: "Redis, TDIGEST.ADD",
		commands: func(_ string, b batch) (commands [][]string) {
			for values := range slices.Chunk(b.values, len(b.values)/len(b.names)) {
				words := []string{"TDIGEST.ADD", b.names[len(commands)]}
				for _, value := range values {
					words = append(words, strconv.FormatFloat(value, 'g', -1, 64))
				}
				commands = append(commands, words)
			}
			return commands
		},
		create: `redis.call('TDIGEST.CREATE', key)`,
		count: `local info = redis.call('TDIGEST.INFO', key)
			for i = 1, #info, 2 do
				if (info[i].ok or info[i]) == 'Observations' then total = total + info[i+1] end
			end`,
	}
)

// wholeBatch passes the names, the packed values and the format that unpacks them.
func wholeBatch(digest string, b batch) [][]string {
	return [][]string{slices.Concat([]string{"EVALSHA", digest, strconv.Itoa(len(b.names))}, b.names,
		[]string{packed(b.values), strings.Repeat("d", len(b.values))})}
}

func packed(values []float64) string {
	var b []byte
	for _, value := range values {
		b = binary.NativeEndian.AppendUint64(b, math.Float64bits(value))
	}
	return string(b)
}
