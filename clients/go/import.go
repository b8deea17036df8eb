package monro

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"os"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// importBatchBytes bounds a batch of snapshots. A larger snapshot goes alone.
const importBatchBytes = 1 << 20

// ImportOptions say what to take from an export, and how. The zero value takes
// everything, and fails with [ErrNameTaken] if a name exists.
type ImportOptions struct {
	Selection
	OnConflict monrov1.OnConflict
	// DryRun gives the same answer, but writes nothing.
	DryRun bool
}

// Imported says what became of the estimators of an export.
type Imported struct {
	Created, Replaced, Skipped int
	// Templates is how many were created or changed.
	Templates int
	// Superseded are names that somebody else created, reset or replaced during
	// the import. They are left as that made them.
	Superseded []string
}

// Import makes the estimators that [Client.Export] wrote. It first verifies the
// whole export, and then has the daemon try all of it, so damage ([ErrBadExport]),
// a conflict, an invalid state or a limit changes nothing. If r cannot seek, it
// is copied to a temporary file.
//
// An error after that, such as a daemon that stays away, is a [*PartialImportError].
func (c *Client) Import(ctx context.Context, r io.Reader, options ImportOptions) (Imported, error) {
	if err := options.check(); err != nil {
		return Imported{}, err
	}
	file, err := newRereader(r)
	if err != nil {
		return Imported{}, err
	}
	defer file.close()
	im := importer{client: c, file: file, options: options, id: rand.Text()}
	if err := im.verify(ctx); err != nil {
		return Imported{}, err
	}
	if err := im.planTemplates(ctx); err != nil {
		return Imported{}, err
	}
	if err := im.plan(ctx); err != nil {
		return Imported{}, err
	}
	if options.DryRun {
		return im.planned, nil
	}
	if err = im.write(ctx); err == nil {
		err = im.writeTemplates(ctx)
	}
	if err != nil {
		return im.done, &PartialImportError{Through: im.through, Err: err}
	}
	return im.done, nil
}

// A PartialImportError reports an import that stopped while it was writing. Each
// estimator is there whole or not at all.
type PartialImportError struct {
	// Through is the last name that is known to be done, or empty. Up to 1000 after it may be too.
	Through string
	Err     error
}

func (e *PartialImportError) Error() string {
	if e.Through == "" {
		return fmt.Sprintf("the import stopped, and may have written some estimators: %v", e.Err)
	}
	return fmt.Sprintf("the import stopped with the names up to %q done, and perhaps some after it: %v", e.Through, e.Err)
}

// Unwrap returns why the import stopped.
func (e *PartialImportError) Unwrap() error { return e.Err }

type importer struct {
	client  *Client
	file    *rereader
	options ImportOptions
	id      string

	// incarnations are what the dry run found, for the snapshots that are yet to be written.
	incarnations  []uint64
	planned, done Imported
	through       string
	templates     []templateImport
}

func (im *importer) verify(ctx context.Context) error {
	found := im.options.Selection == Selection{}
	keep := func(t *monrov1.CreateTemplateRequest) {
		if im.options.hasTemplate(t.GetPattern()) {
			im.templates, found = append(im.templates, templateImport{CreateTemplateRequest: t}), true
		}
	}
	err := readExport(im.file.first, keep, func(snapshot *monrov1.Snapshot) error {
		found = found || im.options.has(snapshot.GetName())
		return context.Cause(ctx)
	})
	switch {
	case err != nil || found:
		return err
	case im.options.Name != "":
		return errorf(ErrNotFound, "the export has no estimator named %q", im.options.Name)
	}
	return errorf(ErrNotFound, "the export has no name that begins with %q", im.options.Prefix)
}

func (im *importer) plan(ctx context.Context) error {
	var growth *monrov1.Growth
	return im.eachBatch(func(request *monrov1.ImportEstimatorsRequest) error {
		request.ValidateOnly, request.Growth = true, growth
		response, err := im.send(ctx, request, &im.planned)
		growth, im.incarnations = response.GetGrowth(), append(im.incarnations, response.GetIncarnations()...)
		return err
	})
}

func (im *importer) write(ctx context.Context) error {
	return im.eachBatch(func(request *monrov1.ImportEstimatorsRequest) error {
		n := len(request.GetSnapshots())
		if n > len(im.incarnations) {
			return badExport("it has changed since it was verified")
		}
		request.Incarnations, im.incarnations = im.incarnations[:n], im.incarnations[n:]
		_, err := im.send(ctx, request, &im.done)
		if err == nil {
			im.through = request.GetSnapshots()[n-1].GetName()
		}
		return err
	})
}

// send makes a call, and adds its outcomes to tally.
func (im *importer) send(ctx context.Context, request *monrov1.ImportEstimatorsRequest, tally *Imported) (*monrov1.ImportEstimatorsResponse, error) {
	response, err := call(ctx, im.client, im.client.service.ImportEstimators, request)
	if err != nil {
		return nil, err
	}
	if len(response.GetOutcomes()) != len(request.GetSnapshots()) {
		return nil, fmt.Errorf("the daemon answered for %d of %d estimators", len(response.GetOutcomes()), len(request.GetSnapshots()))
	}
	for i, outcome := range response.GetOutcomes() {
		// A duplicate is the work of an attempt whose answer was lost.
		replacedBefore := outcome == monrov1.ImportOutcome_IMPORT_OUTCOME_DUPLICATE && i < len(request.GetIncarnations()) && request.GetIncarnations()[i] != 0
		switch {
		case outcome == monrov1.ImportOutcome_IMPORT_OUTCOME_SKIPPED:
			tally.Skipped++
		case outcome == monrov1.ImportOutcome_IMPORT_OUTCOME_SUPERSEDED:
			tally.Superseded = append(tally.Superseded, request.GetSnapshots()[i].GetName())
		case outcome == monrov1.ImportOutcome_IMPORT_OUTCOME_REPLACED, replacedBefore:
			tally.Replaced++
		default:
			tally.Created++
		}
	}
	return response, nil
}

// eachBatch reads the file again, and shows the selected snapshots to visit as requests.
func (im *importer) eachBatch(visit func(*monrov1.ImportEstimatorsRequest) error) error {
	file, err := im.file.again()
	if err != nil {
		return err
	}
	var batch []*monrov1.Snapshot
	size := 0
	flush := func() error {
		request := &monrov1.ImportEstimatorsRequest{Snapshots: batch, OnConflict: im.options.OnConflict, RequestId: im.id}
		if batch, size = nil, 0; len(request.GetSnapshots()) == 0 {
			return nil
		}
		return visit(request)
	}
	err = readExport(file, nil, func(snapshot *monrov1.Snapshot) (err error) {
		if !im.options.has(snapshot.GetName()) {
			return nil
		}
		more := proto.Size(snapshot)
		if len(batch) == pageSize || size+more > importBatchBytes {
			err = flush()
		}
		batch, size = append(batch, snapshot), size+more
		return err
	})
	if err != nil {
		return err
	}
	return flush()
}

// A rereader lets a reader be read several times, once first has been read to its end.
type rereader struct {
	first io.Reader
	rest  io.ReadSeeker
	start int64
	close func()
}

func newRereader(r io.Reader) (*rereader, error) {
	if file, ok := r.(io.ReadSeeker); ok {
		if start, err := file.Seek(0, io.SeekCurrent); err == nil { // a pipe is a file too
			return &rereader{first: file, rest: file, start: start, close: func() {}}, nil
		}
	}
	spool, err := os.CreateTemp("", "monro-import-")
	if err != nil {
		return nil, fmt.Errorf("an import from a pipe needs a temporary file: %w", err)
	}
	// Where an open file can be removed, not even a kill leaves it behind.
	removed := os.Remove(spool.Name()) == nil
	return &rereader{first: io.TeeReader(r, spool), rest: spool, close: func() {
		if _ = spool.Close(); !removed {
			_ = os.Remove(spool.Name())
		}
	}}, nil
}

func (r *rereader) again() (io.Reader, error) {
	_, err := r.rest.Seek(r.start, io.SeekStart)
	return r.rest, err
}
