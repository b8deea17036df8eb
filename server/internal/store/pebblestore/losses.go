package pebblestore

import (
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

// namesPerLine keeps a line of the log short enough for what collects it.
const namesPerLine = 100

// reportLosses says what a salvage passed over, and which of the records that it has may not be the latest.
func reportLosses(log *zap.Logger, found *survey.Survey, shards [][]version) {
	if found.SealFault != nil {
		log.Warn("the seal cannot be read", zap.String("file", survey.SealName), zap.Error(found.SealFault))
	}
	var losses []*survey.Loss
	for _, fault := range found.Faults {
		if fault.Loss == nil {
			log.Warn("passing over a fault that costs nothing", zap.String("fault", fault.Error()))
			continue
		}
		losses = append(losses, fault.Loss)
		log.Error("skipping what cannot be read; records may be missing", zap.String("fault", fault.Error()),
			zap.String("from", describeKey(fault.Loss.From, "the first")), zap.String("to", describeKey(fault.Loss.To, "the last")))
	}
	for shard, versions := range shards {
		doubted := doubtedNames(shard, versions, losses)
		for names := range slices.Chunk(doubted[store.States], namesPerLine) {
			log.Error("these estimators may lack observations, or have been reset or deleted since", zap.Int("shard", shard), zap.Strings("names", names))
		}
		for patterns := range slices.Chunk(doubted[store.Templates], namesPerLine) {
			log.Error("these templates may have been changed or deleted since", zap.Strings("patterns", patterns))
		}
	}
}

func describeKey(key []byte, otherwise string) string {
	if shard, record, ok := parseKey(key); ok {
		return fmt.Sprintf("shard %d, %v", shard, record)
	}
	return otherwise
}

// doubtedNames has the keys, by section, of the records for which something later may have been lost: another version, or for a state a part of the journal.
func doubtedNames(shard int, versions []version, losses []*survey.Loss) map[store.Section][]string {
	journal, afterJournal := string(recordKey(nil, shard, store.Journal, "")), string(recordKey(nil, shard, store.Journal+1, ""))
	doubted := map[store.Section][]string{}
	for _, v := range versions {
		_, record, _ := parseKey([]byte(v.key))
		if slices.ContainsFunc(losses, func(loss *survey.Loss) bool {
			return v.sequence < loss.Before && (loss.Touches(v.key, v.key) || record.Section == store.States && loss.Touches(journal, afterJournal))
		}) {
			doubted[record.Section] = append(doubted[record.Section], record.Key)
		}
	}
	return doubted
}
