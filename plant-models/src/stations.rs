//! The devices of a station, which move by strokes or steps and hand workpieces from spot to spot.

mod arm;
mod carrier;
mod cylinder;
mod drill;
mod feeder;
mod hand;
mod indexer;
mod inspector;
mod jack_station;
mod robot_arm;
mod slider;
mod stand;
mod storage;
mod stroke;
mod supply;
mod tray;
mod vacuum_gripper;

use faultrig_sim::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add("arm", arm::Arm::new);
    registry.add("belt", indexer::Indexer::belt);
    registry.add("checker", inspector::Inspector::checker);
    registry.add("converter", carrier::Carrier::converter);
    registry.add("cylinder", cylinder::Cylinder::new);
    registry.add("disk", indexer::Indexer::disk);
    registry.add("drill", drill::Drill::new);
    registry.add("elevator", carrier::Carrier::elevator);
    registry.add("feeder", feeder::Feeder::new);
    registry.add("gripper", carrier::Carrier::gripper);
    registry.add("jack-station", jack_station::JackStation::new);
    registry.add("robot-arm", robot_arm::RobotArm::new);
    registry.add("slider", slider::Slider::new);
    registry.add("stand", stand::Stand::new);
    registry.add("storage", storage::Storage::new);
    registry.add("test-unit", inspector::Inspector::test_unit);
    registry.add("tray", tray::Tray::new);
    registry.add("vacuum-gripper", vacuum_gripper::VacuumGripper::new);
}
