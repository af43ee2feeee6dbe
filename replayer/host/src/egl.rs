//! Opens EGL, and makes contexts and off-screen surfaces like the recorded ones.

use crate::Error;
use gltape_api::Id;
use gltape_api::constants::*;
use gltape_driver::Entries;
use gltape_event::{Api, ContextInfo, Surface, SurfaceFormat};
use khronos_egl::{Config, Context, Display, DynamicInstance, EGL1_4};
use std::sync::Arc;

const MAX_DEVICES: usize = 16;
const GL_VERSIONS: [u8; 13] = [46, 45, 44, 43, 42, 41, 40, 33, 32, 31, 30, 21, 10];
const ES_VERSIONS: [u8; 4] = [32, 31, 30, 20];

pub struct Egl {
    /// Never unloaded: drivers leave threads and exit handlers behind.
    api: &'static DynamicInstance<EGL1_4>,
    display: Display,
    /// Whether a context can be used with surfaces of any config.
    configless: bool,
    pub entries: Arc<Entries>,
}

fn attributes(pairs: &[(u32, u32)]) -> Vec<i32> {
    pairs
        .iter()
        .flat_map(|&(name, value)| [name as i32, value as i32])
        .chain([EGL_NONE as i32])
        .collect()
}

/// The displays that need no window system, best first.
fn displays(api: &DynamicInstance<EGL1_4>, entries: &Entries) -> Vec<Display> {
    let offered =
        api.query_string(None, khronos_egl::EXTENSIONS).unwrap_or_default().to_string_lossy();
    let mut platforms = Vec::new();
    if offered.contains("EGL_MESA_platform_surfaceless") {
        platforms.push([EGL_PLATFORM_SURFACELESS_MESA.into(), 0, 0]);
    }
    if offered.contains("EGL_EXT_platform_device") {
        let (mut devices, mut count) = ([0u64; MAX_DEVICES], 0i32);
        let words = [MAX_DEVICES as u64, devices.as_mut_ptr() as u64, &raw mut count as u64];
        // SAFETY: both answers have the room that the driver is told.
        unsafe { entries.call(Id::eglQueryDevicesEXT, &words) };
        platforms.extend(
            devices
                .iter()
                .take(count as usize)
                .map(|&device| [EGL_PLATFORM_DEVICE_EXT.into(), device, 0]),
        );
    }
    // SAFETY: each native display is null or a device from EGL, and there are no attributes.
    unsafe {
        let handles =
            platforms.iter().map(|words| entries.call(Id::eglGetPlatformDisplayEXT, words));
        let found =
            handles.filter(|&handle| handle != 0).map(|handle| Display::from_ptr(handle as *mut _));
        found.chain(api.get_display(khronos_egl::DEFAULT_DISPLAY)).collect()
    }
}

impl Egl {
    pub fn open() -> Result<Self, Error> {
        // SAFETY: the system's libEGL is what it says it is.
        let api = unsafe { DynamicInstance::<EGL1_4>::load_required_from_filename("libEGL.so.1") };
        let api = &*Box::leak(Box::new(api.map_err(|error| Error::NoEgl(error.to_string()))?));
        let look_up = api.get_proc_address("eglGetProcAddress");
        let look_up = look_up.ok_or_else(|| Error::NoEgl("it hides its own functions".into()))?;
        // SAFETY: it is that function, and the library is never unloaded.
        let entries = unsafe { Entries::new(look_up as usize) };
        let works = |display: &Display| api.initialize(*display).is_ok();
        let display = displays(api, &entries).into_iter().find(works).ok_or(Error::NoDisplay)?;
        let offered = api.query_string(Some(display), khronos_egl::EXTENSIONS).unwrap_or_default();
        let configless = offered.to_string_lossy().contains("EGL_KHR_no_config_context");
        Ok(Self { api, display, configless, entries })
    }

    /// The config nearest to `format`, and whether it has all that `format` has.
    fn config(&self, format: SurfaceFormat) -> Option<(Config, bool)> {
        let mut configs = Vec::with_capacity(self.api.get_config_count(self.display).ok()?);
        self.api.get_configs(self.display, &mut configs).ok()?;
        let ask = |config: Config, name: u32| {
            self.api.get_config_attrib(self.display, config, name as i32).unwrap_or(0)
        };
        let [red, green, blue, alpha] = format.color;
        let wanted = [
            (EGL_RED_SIZE, red),
            (EGL_GREEN_SIZE, green),
            (EGL_BLUE_SIZE, blue),
            (EGL_ALPHA_SIZE, alpha),
            (EGL_DEPTH_SIZE, format.depth),
            (EGL_STENCIL_SIZE, format.stencil),
            (EGL_SAMPLES, format.samples),
        ];
        let distance = |config: Config| {
            let differences = wanted.map(|(name, bits)| ask(config, name) - i32::from(bits));
            let lacking: i32 = differences.iter().map(|difference| (-difference).max(0)).sum();
            (lacking, differences.iter().map(|difference| difference.abs()).sum::<i32>())
        };
        let usable = configs
            .into_iter()
            .filter(|&config| ask(config, EGL_SURFACE_TYPE) as u32 & EGL_PBUFFER_BIT != 0);
        usable
            .min_by_key(|&config| distance(config))
            .map(|config| (config, distance(config).0 == 0))
    }

    fn bind(&self, api: Api) -> Result<(), khronos_egl::Error> {
        self.api.bind_api(if api == Api::Es { EGL_OPENGL_ES_API } else { EGL_OPENGL_API })
    }

    /// A context of the recorded API and profile, and of the nearest version that the driver has.
    pub fn create_context(
        &self,
        info: &ContextInfo,
        share: Option<Context>,
    ) -> Result<Context, Error> {
        let refused = || Error::NoContext(info.features().to_string());
        self.bind(info.api).map_err(|_| refused())?;
        let config = match self.configless {
            // SAFETY: null is `EGL_NO_CONFIG_KHR`.
            true => unsafe { Config::from_ptr(std::ptr::null_mut()) },
            false => self.config(info.format.unwrap_or_default()).ok_or_else(refused)?.0,
        };
        let versions: &[u8] = match info.api {
            Api::Es if info.version < 20 => &[10],
            Api::Es => &ES_VERSIONS,
            Api::Core => &GL_VERSIONS[..11],
            Api::Compatibility => &GL_VERSIONS,
        };
        let attempt =
            |version: u8, robust: bool| {
                let mut pairs = vec![
                    (EGL_CONTEXT_MAJOR_VERSION, u32::from(version / 10)),
                    (EGL_CONTEXT_MINOR_VERSION, u32::from(version % 10)),
                ];
                let profile = match info.api {
                    Api::Core => EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT,
                    _ => EGL_CONTEXT_OPENGL_COMPATIBILITY_PROFILE_BIT,
                };
                let forward = info.api == Api::Core
                    && info.flags & GL_CONTEXT_FLAG_FORWARD_COMPATIBLE_BIT != 0;
                pairs.extend(
                    (info.api != Api::Es && version >= 32)
                        .then_some((EGL_CONTEXT_OPENGL_PROFILE_MASK, profile)),
                );
                pairs.extend(forward.then_some((
                    EGL_CONTEXT_FLAGS_KHR,
                    EGL_CONTEXT_OPENGL_FORWARD_COMPATIBLE_BIT_KHR,
                )));
                pairs.extend(robust.then_some((EGL_CONTEXT_OPENGL_ROBUST_ACCESS, 1)));
                self.api.create_context(self.display, config, share, &attributes(&pairs)).ok()
            };
        let robust = info.flags & GL_CONTEXT_FLAG_ROBUST_ACCESS_BIT != 0;
        let mut versions = versions.iter().filter(|&&version| version <= info.version);
        versions
            .find_map(|&version| {
                robust.then(|| attempt(version, true)).flatten().or_else(|| attempt(version, false))
            })
            .ok_or_else(refused)
    }

    /// A pbuffer that stands for a recorded surface, and whether it has all of that one's buffers.
    pub fn create_surface(&self, surface: &Surface) -> Result<(khronos_egl::Surface, bool), Error> {
        let refused = || Error::NoSurface { width: surface.width, height: surface.height };
        let (config, whole) = self.config(surface.format).ok_or_else(refused)?;
        let fits = |side: u32, limit: u32| {
            self.api
                .get_config_attrib(self.display, config, limit as i32)
                .is_ok_and(|limit| side <= (limit as u32).max(1 << 14))
        };
        if !fits(surface.width, EGL_MAX_PBUFFER_WIDTH)
            || !fits(surface.height, EGL_MAX_PBUFFER_HEIGHT)
        {
            return Err(refused());
        }
        let pairs = [
            (EGL_WIDTH, surface.width.max(1)),
            (EGL_HEIGHT, surface.height.max(1)),
            (EGL_GL_COLORSPACE, EGL_GL_COLORSPACE_SRGB),
        ];
        let attempt = |count: usize| {
            self.api.create_pbuffer_surface(self.display, config, &attributes(&pairs[..count])).ok()
        };
        Ok((
            surface
                .format
                .srgb
                .then(|| attempt(3))
                .flatten()
                .or_else(|| attempt(2))
                .ok_or_else(refused)?,
            whole,
        ))
    }

    pub fn make_current(
        &self,
        api: Api,
        context: Context,
        [draw, read]: [Option<khronos_egl::Surface>; 2],
    ) -> Result<(), khronos_egl::Error> {
        self.bind(api)?;
        self.api.make_current(self.display, draw, read, Some(context))
    }

    // These fail only for a handle that is gone already.

    pub fn release(&self) {
        let _ = self.api.make_current(self.display, None, None, None);
    }

    pub fn destroy_context(&self, context: Context) {
        let _ = self.api.destroy_context(self.display, context);
    }

    pub fn destroy_surface(&self, surface: khronos_egl::Surface) {
        let _ = self.api.destroy_surface(self.display, surface);
    }
}
