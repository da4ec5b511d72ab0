use std::ops::ControlFlow;

use runpack::ErrorKind;
use runpack::export::{self, Format, Options, Progress};
use runpack::model::Model;

use crate::builder::{self, samples};

#[test]
fn a_stopped_export_leaves_no_file() {
    let model = Model::from_bytes(&builder::model(&samples::shop())).unwrap();
    for format in [Format::Parquet, Format::Arrow, Format::Csv] {
        let folder = tempfile::tempdir().unwrap();
        let mut options = Options::new(format);
        options.progress = Some(Progress::new(|_| ControlFlow::Break(())));
        let error = export::to_folder(&model, |_| true, folder.path(), &options).unwrap_err();
        assert_eq!(
            (error.kind(), folder.path().read_dir().unwrap().count()),
            (ErrorKind::Interrupted, 0)
        );
    }
}

#[test]
fn a_file_that_is_synced_as_it_grows_is_whole_and_is_not_replaced_unasked() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("large");
    let block = Vec::from_iter((0..=255).cycle().take(1 << 20));
    let write = |force, blocks| {
        export::to_file(&path, force, |sink| {
            (0..blocks).try_for_each(|_| sink.write_all(&block)).map_err(runpack::Error::from)
        })
    };
    write(false, 20).unwrap();
    assert_eq!(write(false, 1).unwrap_err().io_kind(), Some(std::io::ErrorKind::AlreadyExists));
    assert!(std::fs::read(&path).unwrap() == block.repeat(20));
    write(true, 1).unwrap();
    assert!(std::fs::read(&path).unwrap() == block);
}
