//! What a model is read from: a file, a project, a pipe or bytes.

use std::path::Path;

use super::project::Project;
use crate::error::Result;
use crate::model::Options;
use crate::model::container::input::Input;

#[derive(Clone)]
pub(crate) struct ModelSource<'b> {
    /// The file with the rows. A project may lack one, and can still be described.
    input: Result<Input<'b>>,
    project: Option<Project>,
}

impl<'b> ModelSource<'b> {
    pub(crate) fn open(path: &Path, options: &Options) -> Result<Self> {
        let project = Project::find(path, |_| Ok(()))?;
        let file = project.as_ref().map_or(Ok(path), Project::cache);
        Ok(Self { input: file.and_then(|file| Input::open(file, options)), project })
    }

    pub(crate) fn of_bytes(bytes: &'b [u8]) -> Self {
        Self { input: Ok(Input::Borrowed(bytes)), project: None }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn of_pipe(pipe: impl std::io::Read, options: &Options) -> Result<Self> {
        Ok(Self { input: Ok(Input::of_pipe(pipe, options)?), project: None })
    }

    pub(in crate::model) fn input(&self) -> Result<Input<'b>> {
        self.input.clone()
    }

    /// Its project, if that has a definition.
    pub(in crate::model) fn definition(&self) -> Option<&Project> {
        self.project.as_ref().filter(|project| project.has_definition())
    }
}
