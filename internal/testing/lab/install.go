package lab

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
)

// install fills root with a release. The root appears complete or not at all.
// No maintainer script runs and nothing outside the cache changes.
func install(ctx context.Context, r release, root string, progress io.Writer) error {
	unlock, err := lock(ctx, root+".lock")
	if err != nil {
		return err
	}
	defer unlock()
	if exists(root) {
		return nil
	}
	work := root + ".partial"
	if err := os.RemoveAll(work); err != nil {
		return err
	}
	defer os.RemoveAll(work)

	fmt.Fprintf(progress, "Downloading Asterisk %s, its libraries and English prompts from Debian %s (about 100 MB) into %s\n",
		r.major, r.suite, root)
	packages, err := download(ctx, r, filepath.Join(work, "download"))
	if err != nil {
		return err
	}
	staged := filepath.Join(work, "root")
	if err := unpackAll(ctx, packages, staged); err != nil {
		return err
	}
	if _, err := inspectUnpacked(ctx, staged); err != nil {
		return err
	}
	return os.Rename(staged, root)
}

func lock(ctx context.Context, path string) (unlock func(), err error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	// A blocking flock could not be cancelled.
	err = poll(ctx, 200*time.Millisecond, func() error {
		return syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	})
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("lock %s: %w", path, err)
	}
	return func() { file.Close() }, nil
}

// download has debootstrap resolve, fetch and verify the packages.
func download(ctx context.Context, r release, dir string) (packages []string, err error) {
	debootstrap, err := exec.LookPath("debootstrap")
	if err != nil {
		debootstrap = "/usr/sbin/debootstrap" // not on an ordinary user's PATH
	}
	if !exists(debootstrap) {
		return nil, errors.New("debootstrap is missing: apt-get install debootstrap")
	}
	args := []string{
		"--download-only", "--variant=minbase", "--force-check-gpg",
		"--include=asterisk-core-sounds-en-gsm," + r.packages, r.suite, dir,
	}
	if mirror := aptMirror(ctx); mirror != "" {
		args = append(args, mirror)
	}
	cmd := exec.CommandContext(ctx, debootstrap, args...)
	// It is a shell script: cancelling must reach its children too.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	if out, err := cmd.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("debootstrap: %w\n%s", err, tail(strings.Split(string(out), "\n"), 5))
	}
	return filepath.Glob(filepath.Join(dir, "var/cache/apt/archives/*.deb"))
}

// aptMirror returns the Debian archive among the machine's apt sources, or ""
// to leave the choice to debootstrap.
func aptMirror(ctx context.Context) string {
	out, _ := exec.CommandContext(ctx, "apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").Output()
	for source := range strings.FieldsSeq(string(out)) {
		if u, err := url.Parse(source); err == nil && (u.Scheme == "http" || u.Scheme == "https" || u.Scheme == "file") {
			return source
		}
	}
	return ""
}

func unpackAll(ctx context.Context, packages []string, dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.NumCPU())
	for _, deb := range packages {
		name := filepath.Base(deb)
		if strings.HasPrefix(name, "asterisk") || strings.HasPrefix(name, "lib") || strings.HasPrefix(name, "zlib") {
			group.Go(func() error { return unpack(ctx, deb, root) })
		}
	}
	return group.Wait()
}

func unpack(ctx context.Context, deb string, root *os.Root) error {
	cmd := exec.CommandContext(ctx, "dpkg-deb", "--fsys-tarfile", deb)
	out, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	err = extract(tar.NewReader(out), root)
	_, _ = io.Copy(io.Discard, out) // lets dpkg-deb finish; Wait reports its failures
	if err := errors.Join(err, cmd.Wait()); err != nil {
		return fmt.Errorf("unpack %s: %w", filepath.Base(deb), err)
	}
	return nil
}

// extract keeps only what Asterisk runs on: writing the rest of a base system
// would take most of the time.
func extract(archive *tar.Reader, root *os.Root) error {
	for {
		entry, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		name := filepath.Clean(entry.Name)
		library := strings.Contains(filepath.Base(name), ".so") && !strings.Contains(name, "/gconv/")
		if library || name == "usr/sbin/asterisk" || strings.HasPrefix(name, "usr/share/asterisk/") {
			if err := extractEntry(archive, entry, name, root); err != nil {
				return err
			}
		}
	}
}

func extractEntry(content io.Reader, entry *tar.Header, name string, root *os.Root) error {
	if err := root.MkdirAll(filepath.Dir(name), 0o755); err != nil {
		return err
	}
	switch entry.Typeflag {
	case tar.TypeSymlink:
		return root.Symlink(entry.Linkname, name)
	case tar.TypeLink:
		return root.Link(entry.Linkname, name)
	case tar.TypeReg:
		file, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, entry.FileInfo().Mode().Perm())
		if err != nil {
			return err
		}
		_, err = io.Copy(file, content)
		return errors.Join(err, file.Close())
	}
	return nil
}
