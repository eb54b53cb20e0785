//! Puts the compiled blocks together, and makes signals of their pins.

use faultrig_sim::{Setup, Timer};

use super::application::{Application, Body};
use super::data::{Data, Slot};
use super::{Block, FunctionBlocks, Gate, behaviour};
use crate::st::code::Step;
use crate::st::ports::{Inlet, Outlet};

pub(super) fn assemble(
    application: &Application<'_>,
    setup: &mut Setup<'_, '_>,
) -> Option<FunctionBlocks> {
    let mut data = Data::new(application)?;
    let mut part = FunctionBlocks::default();
    for (index, instance) in application.instances.iter().enumerate() {
        let mut block = Block::default();
        if let Body::Code(body) = instance.body
            && let Some((chart, shown)) = behaviour::compile(&mut data, index, body)
        {
            block.chart = Some(chart);
            for (name, ty, cell) in shown {
                block.outlets.extend(Outlet::declare(
                    setup,
                    &(instance.prefix.clone() + &name),
                    &ty,
                    cell,
                    &data.compiler.code.initial,
                    false,
                ));
            }
        }
        part.blocks.push(block);
    }
    for (index, pin) in application.pins.iter().enumerate() {
        let gate = if pin.is_event {
            part.add_event(&data, index, setup)
        } else {
            part.add_data(&data, index, setup).map(|()| Gate::default())?
        };
        part.gates.push(gate);
    }
    part.at_boot.extend(&application.started);
    for &fired in part.gates.iter().flat_map(|gate| &gate.targets).chain(&part.at_boot) {
        if let Some(input) = part.gates[fired].input {
            setup.supplies_itself(part.inputs[input].0.into());
        }
    }
    Some(FunctionBlocks { code: data.compiler.code, ..part })
}

impl FunctionBlocks {
    fn add_event(&mut self, data: &Data<'_>, index: usize, setup: &mut Setup<'_, '_>) -> Gate {
        let application = data.application;
        let pin = &data.application.pins[index];
        let mut gate = Gate {
            block: pin.instance,
            is_transparent: application.is_transparent(index),
            targets: pin.targets.clone(),
            place: application.instances[pin.instance].place,
            ..Gate::default()
        };
        match (&*pin.name.key, pin.is_hidden()) {
            ("DUE", true) => {
                self.blocks[pin.instance].timer = Some(Timer::new(self.at_expiry.len() as u32));
                self.at_expiry.push(index);
                return gate;
            }
            ("BOOT", true) => self.at_boot.push(index),
            (_, true) => self.at_change.push(index),
            _ if pin.is_input => {
                gate.input = Some(self.inputs.len());
                self.inputs.push((setup.event_input(&application.path(index), ""), index));
            }
            // A fault on the signal would not reach the blocks that it is connected to.
            _ if pin.targets.is_empty() => {
                gate.output = Some(setup.event_output(&application.path(index), ""))
            }
            _ => gate.output = Some(setup.internal_event(&application.path(index), "")),
        }
        for with in data.with(index).into_iter().filter(|_| !gate.is_transparent) {
            let received = data.slots[with].iter().filter(|slot| slot.buffer != slot.cell);
            gate.samples.extend(
                received.map(|Slot { ty, cell, buffer }| Step::copy(*cell, *buffer, ty.cells())),
            );
            gate.sends.extend_from_slice(&data.sends[with]);
        }
        gate
    }

    fn add_data(&mut self, data: &Data<'_>, index: usize, setup: &mut Setup<'_, '_>) -> Option<()> {
        let application = data.application;
        let memory = &data.compiler.code.initial;
        let pin = &application.pins[index];
        let name = application.path(index);
        let Slot { ty, cell, buffer } = data.slots[index].as_ref()?;
        if application.is_transparent(index) {
            self.feeds.extend_from_slice(&data.sends[index]);
        }
        if pin.is_input && pin.source.is_none() {
            let inlets = Inlet::declare(setup, &name, ty, *buffer, memory);
            if pin.parameter.is_some() {
                for inlet in &inlets {
                    setup.supplies_itself(inlet.id());
                }
            }
            self.inlets.extend(inlets);
        } else {
            let writer = application.pins[data.origin(index)].instance;
            self.blocks[writer].outlets.extend(Outlet::declare(
                setup,
                &name,
                ty,
                *cell,
                memory,
                !pin.is_input && pin.targets.is_empty(),
            ));
        }
        Some(())
    }
}
